import { MAX_FILE_BYTES, tooLargeToView } from '../../../analysis/query-api/answers';
import type { Span } from '../../../proto/span';
import { weightOf, weightOfResource } from '../../../proto/span-weight';
import { ApiError } from '../api-error';

/** A file may say once what the answer repeats for each span, such as a scope. */
const MAX_WEIGHT = 2 * MAX_FILE_BYTES;

/** Gathers the spans of a file by trace, up to what one answer may hold. */
export class FileTraces {
  readonly byId = new Map<string, Span[]>();
  rejectedSpans = 0;
  firstRejection = '';
  #spanCount = 0;
  #weight = 0;

  constructor(private readonly maxSpans: number) {}

  add(span: Span): void {
    const trace = this.byId.get(span.traceId);
    if (trace) trace.push(span);
    else this.byId.set(span.traceId, [span]);
    // The answer has a resource once for each trace.
    this.#weight += weightOf(span) - (trace ? weightOfResource(span.resource) : 0);
    if (this.#weight > MAX_WEIGHT) {
      throw new ApiError(413, tooLargeToView(`its spans come to over ${MAX_WEIGHT / 2 ** 20} MiB`));
    }
    if (++this.#spanCount > this.maxSpans) {
      const most = this.maxSpans.toLocaleString('en');
      throw new ApiError(413, tooLargeToView(`it has over ${most} spans (--max-answer-spans)`));
    }
  }

  reject(count: number, reason: string): void {
    this.rejectedSpans += count;
    this.firstRejection ||= reason;
  }
}
