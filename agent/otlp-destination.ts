import { decodeOtlpProtobuf } from '../proto/otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../proto/otlp/protobuf-encoder';
import type { Span } from '../proto/span';
import { Members } from '../service/discovery/members';
import { type Log, RateLimitedLog } from '../service/log';
import { Balancer, type SendResult } from './balancer';
import type { EncodingDestination, Outcome, OutgoingBatch } from './destination';

/** Enough to single out a few spans of a batch, with at most twice as many requests. */
const MAX_POISON_BISECTIONS = 64;

/** Sends batches as OTLP, to one endpoint or to whichever are members at the moment. */
export class OtlpDestination implements EncodingDestination {
  readonly #members: Members;
  readonly #balancer: Balancer;

  constructor(to: URL | Members, log?: Log) {
    this.#members = to instanceof URL ? Members.of(to) : to;
    this.#balancer = new Balancer(this.#members, log && new RateLimitedLog(log));
  }

  pack(spans: Span[]): OutgoingBatch {
    return this.fromBody(encode(spans), spans.length);
  }

  fromBody(body: Buffer, spanCount: number): OutgoingBatch {
    const send = (isPoison = false): Promise<Outcome> => this.#send(body, spanCount, isPoison);
    return { spanCount, sizeBytes: body.length, body, send };
  }

  abort(): void {
    this.#members.abort();
  }

  /** A batch that is too large or poison is bisected until the offending spans are alone. */
  async #send(body: Buffer, spanCount: number, isPoison: boolean): Promise<Outcome> {
    const whole = await this.#balancer.send(body, spanCount);
    if (whole.type !== 'too large' && !isPoisonFailure(whole, isPoison)) return whole;
    const { spans } = decodeOtlpProtobuf(body, true);
    let { reason } = whole;
    if (spans.length < 2) return { type: 'answered', refusedSpans: spanCount, reason };

    let refusedSpans = 0;
    let bisections = 0;
    const parts = halvesOf(spans);
    for (let part = parts.shift(); part; part = parts.shift()) {
      const result = await this.#balancer.send(encode(part), part.length);
      if (result.type === 'retry' && !isPoisonFailure(result, isPoison)) return result;
      const mayBisect =
        result.type === 'too large' ||
        (result.type === 'retry' && bisections++ < MAX_POISON_BISECTIONS);
      if (mayBisect && part.length > 1) {
        parts.push(...halvesOf(part));
        continue;
      }
      const refused = result.type === 'answered' ? result.refusedSpans : part.length;
      refusedSpans += refused;
      if (refused > 0) reason = result.reason;
    }
    return { type: 'answered', refusedSpans, reason };
  }
}

function isPoisonFailure(result: SendResult, isPoison: boolean): boolean {
  return isPoison && result.type === 'retry' && (result.ambiguous?.lastSuccessAtMs ?? 0) > 0;
}

export function halvesOf(spans: Span[]): Span[][] {
  return [spans.slice(0, spans.length >> 1), spans.slice(spans.length >> 1)];
}

/** A copy, or the queue would hold on to the encoder's larger buffer. */
function encode(spans: Span[]): Buffer {
  return Buffer.from(encodeOtlpProtobuf(spans));
}
