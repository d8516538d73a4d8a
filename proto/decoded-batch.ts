import { DecodeError } from './decode-error';
import { ZERO_SPAN_ID, ZERO_TRACE_ID } from './ids';
import type { Span } from './span';

/** What a decoder makes of one message. A span that cannot be used does not cost the others. */
export class DecodedBatch {
  readonly spans: Span[] = [];
  rejectedSpans = 0;
  /** Why the first rejected span was rejected. */
  rejectionReason = '';

  /** Takes a span, unless it lacks the ids without which it could never be found or placed. */
  add(span: Span): void {
    if (span.traceId === '' || span.traceId === ZERO_TRACE_ID) {
      this.reject('its trace id is missing or zero');
    } else if (span.spanId === '' || span.spanId === ZERO_SPAN_ID) {
      this.reject('its span id is missing or zero');
    } else {
      this.spans.push(span);
    }
  }

  /** Takes the span that `read` gives, or counts it as rejected if that throws a `DecodeError`. */
  tryAdd(read: () => Span): void {
    try {
      this.add(read());
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      this.reject(error.message);
    }
  }

  reject(reason: string): void {
    if (this.rejectedSpans++ === 0) this.rejectionReason = reason;
  }
}
