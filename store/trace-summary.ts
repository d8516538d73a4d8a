/** A trace as a list shows it. Copies of a span count once. */
export interface TraceSummary {
  /** 32 hex digits. */
  readonly traceId: string;
  /** Of the earliest span without a parent; until that has come, of the earliest orphan. */
  readonly rootService: string;
  readonly rootOperation: string;
  readonly startUs: number;
  readonly durationUs: number;
  readonly spanCount: number;
  readonly errorCount: number;
  /** Those with the most spans first. At most 50. */
  readonly services: readonly ServiceSummary[];
  /** The earliest 100 of the spans that match. */
  readonly matchedSpanIds: readonly string[];
  readonly matchCount: number;
  /** The span that gives the trace its place: its latest match, or its longest. */
  readonly match: MatchedSpan;
}

export interface ServiceSummary {
  readonly name: string;
  readonly spanCount: number;
  readonly errorCount: number;
}

export interface MatchedSpan {
  readonly spanId: string;
  readonly service: string;
  readonly operation: string;
  readonly startUs: number;
  readonly durationUs: number;
}

export type TraceSort = 'newest' | 'slowest';

/** A trace has the rank of its best matching span. The highest comes first. */
export function rankOf(span: MatchedSpan, sort: TraceSort): number {
  return sort === 'newest' ? span.startUs : span.durationUs;
}
