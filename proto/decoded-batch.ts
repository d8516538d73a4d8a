import { isSpanError, TooLargeError } from './decode-error';
import { ZERO_SPAN_ID, ZERO_TRACE_ID } from './ids';
import type { Span } from './span';

const MAX_SPANS = 250_000;

/** What a Jaeger client says of itself with each batch. The counts are since its start. */
export interface ClientStatistics {
  /** The first batch has 1. */
  readonly sequenceNumber: number;
  readonly dropped: Readonly<Record<'queue_full' | 'too_large' | 'send_failed', number>>;
}

/** What a decoder makes of one message. A span that cannot be used does not cost the others. */
export class DecodedBatch {
  readonly spans: Span[] = [];
  rejectedSpans = 0;
  /** Why the first rejected span was rejected. */
  rejectionReason = '';
  clientReport: (ClientStatistics & { readonly clientId: string }) | undefined = undefined;

  /** Takes a span, unless it lacks the ids without which it could never be found or placed. */
  add(span: Span): void {
    if (span.traceId === '' || span.traceId === ZERO_TRACE_ID) {
      this.reject('its trace id is missing or zero');
    } else if (span.spanId === '' || span.spanId === ZERO_SPAN_ID) {
      this.reject('its span id is missing or zero');
    } else {
      this.#checkCount();
      this.spans.push(span);
    }
  }

  /** Takes the span that `read` gives, or counts it as rejected if that throws a `DecodeError`. */
  tryAdd(read: () => Span): void {
    try {
      this.add(read());
    } catch (error) {
      if (!isSpanError(error)) throw error;
      this.reject(error.message);
    }
  }

  reject(reason: string): void {
    this.#checkCount();
    if (this.rejectedSpans++ === 0) this.rejectionReason = reason;
  }

  #checkCount(): void {
    if (this.spans.length + this.rejectedSpans >= MAX_SPANS)
      throw new TooLargeError(`it has more than ${MAX_SPANS} spans`);
  }
}
