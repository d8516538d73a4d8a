import { decodeOtlpProtobuf } from '../proto/otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../proto/otlp/protobuf-encoder';
import type { Span } from '../proto/span';
import { Members } from '../service/discovery/members';
import { type Log, RateLimitedLog } from '../service/log';
import { Balancer, type Offered } from './balancer';
import type { EncodingDestination, Outcome, Parcel } from './destination';

/** Enough to single out a few spans of a batch, with at most twice as many requests. */
const MAX_HALVINGS_FOR_BLAME = 64;

/** Sends batches as OTLP, to one endpoint or to whichever are members at the moment. */
export class OtlpDestination implements EncodingDestination {
  readonly #members: Members;
  readonly #balancer: Balancer;

  constructor(to: URL | Members, log?: Log) {
    this.#members = to instanceof URL ? Members.of(to) : to;
    this.#balancer = new Balancer(this.#members, log && new RateLimitedLog(log));
  }

  pack(spans: Span[]): Parcel {
    return this.parcelOf(encode(spans), spans.length);
  }

  parcelOf(body: Buffer, spanCount: number): Parcel {
    const send = (isToBlame = false): Promise<Outcome> => this.#send(body, spanCount, isToBlame);
    return { spanCount, sizeBytes: body.length, body, send };
  }

  abort(): void {
    this.#members.abort();
  }

  /** What is too large, or to blame, is halved until the spans at fault are alone. */
  async #send(body: Buffer, spanCount: number, isToBlame: boolean): Promise<Outcome> {
    const whole = await this.#balancer.offer(body, spanCount);
    if (whole.type !== 'too large' && !isBlamed(whole, isToBlame)) return whole;
    const { spans } = decodeOtlpProtobuf(body, true);
    let { reason } = whole;
    if (spans.length < 2) return { type: 'answered', refusedSpans: spanCount, reason };

    let refusedSpans = 0;
    let halvings = 0;
    const parts = halvesOf(spans);
    for (let part = parts.shift(); part; part = parts.shift()) {
      const offered = await this.#balancer.offer(encode(part), part.length);
      if (offered.type === 'retry' && !isBlamed(offered, isToBlame)) return offered;
      const mayHalve =
        offered.type === 'too large' ||
        (offered.type === 'retry' && halvings++ < MAX_HALVINGS_FOR_BLAME);
      if (mayHalve && part.length > 1) {
        parts.push(...halvesOf(part));
        continue;
      }
      const refused = offered.type === 'answered' ? offered.refusedSpans : part.length;
      refusedSpans += refused;
      if (refused > 0) reason = offered.reason;
    }
    return { type: 'answered', refusedSpans, reason };
  }
}

function isBlamed(offered: Offered, isToBlame: boolean): boolean {
  return isToBlame && offered.type === 'retry' && (offered.suspicion?.lastTookAtMs ?? 0) > 0;
}

function halvesOf(spans: Span[]): Span[][] {
  return [spans.slice(0, spans.length >> 1), spans.slice(spans.length >> 1)];
}

/** A copy, or the queue would hold on to the encoder's larger buffer. */
function encode(spans: Span[]): Buffer {
  return Buffer.from(encodeOtlpProtobuf(spans));
}
