import { decodeOtlpProtobuf } from '../proto/otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../proto/otlp/protobuf-encoder';
import { decodeOtlpResponse } from '../proto/otlp/protobuf-response';
import type { Span } from '../proto/span';
import type { EncodingDestination, Outcome, Parcel } from './destination';
import { OtlpEndpoint } from './otlp-endpoint';

/** Those after which OTLP lets a client send again, and a timeout. */
const RETRYABLE = [408, 429, 502, 503, 504];
/** Those that are about the batch. Any other may be about one endpoint alone. */
const FINAL = [400, 413];
const FIRST_REST_MS = 500;
const MAX_REST_MS = 30_000;

interface Member {
  readonly endpoint: OtlpEndpoint;
  inFlight: number;
  failures: number;
  restsUntilMs: number;
}

/** Spreads batches over its endpoints. One that fails rests for a time, while the next gets its batch. */
export class OtlpDestination implements EncodingDestination {
  readonly #members: Member[];
  #turn = 0;
  #isAborted = false;

  constructor(...baseUrls: URL[]) {
    this.#members = baseUrls.map((url) => ({
      endpoint: new OtlpEndpoint(url),
      inFlight: 0,
      failures: 0,
      restsUntilMs: 0,
    }));
  }

  pack(spans: Span[]): Parcel {
    // Copied, or the queue would hold on to the encoder's larger buffer.
    return this.parcelOf(Buffer.from(encodeOtlpProtobuf(spans)), spans.length);
  }

  parcelOf(body: Buffer, spanCount: number): Parcel {
    return { spanCount, sizeBytes: body.length, body, send: () => this.#send(body, spanCount) };
  }

  abort(): void {
    this.#isAborted = true;
    for (const { endpoint } of this.#members) endpoint.abort();
  }

  async #send(body: Buffer, spanCount: number): Promise<Outcome> {
    let outcome: Outcome | undefined;
    for (const member of this.#inOrder()) {
      if (this.#isAborted) return { type: 'retry', reason: 'the process is stopping' };
      member.inFlight++;
      const [latest, isDecided] = await this.#try(member.endpoint, body, spanCount);
      member.inFlight--;
      member.failures = isDecided ? 0 : member.failures + 1;
      const restMs = Math.min(FIRST_REST_MS * 2 ** (member.failures - 1), MAX_REST_MS);
      member.restsUntilMs = isDecided ? 0 : performance.now() + restMs;
      if (isDecided) return latest;
      // A refusal stands only if no other endpoint might yet take the batch.
      if (outcome?.type !== 'retry') outcome = latest;
    }
    return outcome as Outcome;
  }

  /** In turn, but the less busy first, and those that rest last. */
  #inOrder(): Member[] {
    const first = this.#turn++ % this.#members.length;
    const now = performance.now();
    const rest = ({ restsUntilMs }: Member): number => Math.max(0, restsUntilMs - now);
    return [...this.#members.slice(first), ...this.#members.slice(0, first)].sort(
      (a, b) => rest(a) - rest(b) || a.inFlight - b.inFlight,
    );
  }

  async #try(
    endpoint: OtlpEndpoint,
    body: Buffer,
    spanCount: number,
  ): Promise<[Outcome, isDecided: boolean]> {
    try {
      const { status, body: answer, retryAfterMs } = await endpoint.post(body);
      if (status >= 200 && status < 300) {
        const { rejectedSpans, message } = decodeOtlpResponse(answer);
        return [
          { type: 'answered', refusedSpans: Math.min(rejectedSpans, spanCount), reason: message },
          true,
        ];
      }
      if (status === 413 && spanCount > 1) return [await this.#sendInHalves(body, spanCount), true];
      const reason = `${endpoint.name} answered HTTP ${status}`;
      if (RETRYABLE.includes(status))
        return [{ type: 'retry', reason, afterMs: retryAfterMs }, false];
      return [{ type: 'answered', refusedSpans: spanCount, reason }, FINAL.includes(status)];
    } catch (error) {
      const { message, code } = error as NodeJS.ErrnoException;
      return [{ type: 'retry', reason: `${endpoint.name}: ${message || code}` }, false];
    }
  }

  async #sendInHalves(body: Buffer, spanCount: number): Promise<Outcome> {
    const { spans } = decodeOtlpProtobuf(body, true);
    if (spans.length < 2)
      return { type: 'answered', refusedSpans: spanCount, reason: 'it is too large' };
    const first = await this.pack(spans.splice(0, spans.length >> 1)).send();
    if (first.type === 'retry') return first;
    const second = await this.pack(spans).send();
    if (second.type === 'retry') return second;
    return {
      type: 'answered',
      refusedSpans: first.refusedSpans + second.refusedSpans,
      reason: first.reason || second.reason,
    };
  }
}
