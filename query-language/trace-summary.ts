import type { UnfinishedReason } from '../proto/unfinished';

export const MAX_SUMMARY_SERVICES = 50;
export const MAX_MATCHED_IDS = 100;
/** A search holds no more of one trace in memory to check a condition on its structure. */
export const MAX_CHECKED = { rows: 50_000, bytes: 64 * 2 ** 20 } as const;

/** What every list of traces shows, whether they come from a store or from a file. */
export interface TraceHeadline {
  /** 32 hex digits. */
  readonly traceId: string;
  /** Of the earliest span without a parent; until that has come, of the earliest orphan. */
  readonly rootService: string;
  readonly rootOperation: string;
  readonly startUs: number;
  readonly durationUs: number;
  /** 0 if only logs have arrived. */
  readonly spanCount: number;
  readonly errorCount: number;
  /** Set if a span has not finished. While it is `running`, the duration is only a lower bound. */
  readonly unfinished?: UnfinishedReason;
  /** Set only if the root has finished while another span is `running`. */
  readonly rootDurationUs?: number;
}

/** A trace as a search finds it. Copies of a span count once. */
export interface TraceSummary extends TraceHeadline {
  /** Those with the most spans first, up to `MAX_SUMMARY_SERVICES`. */
  readonly services: readonly ServiceSummary[];
  /** The earliest of the spans that match, up to `MAX_MATCHED_IDS`. */
  readonly matchedSpanIds: readonly string[];
  readonly matchCount: number;
  /** The span by which the trace is ranked: its latest match, or its longest. */
  readonly match: MatchedSpan;
  /** It is past `MAX_CHECKED`, and is only known to meet the `loosened` query. */
  readonly unverified?: true;
}

interface ServiceSummary {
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
  readonly unfinished?: UnfinishedReason;
  /** Set if it matches only through its logs: the time of the latest that does. */
  readonly logUs?: number;
}

export type TraceSort = 'newest' | 'slowest';

/**
 * A trace has the rank of its best matching span. The highest comes first. A span that matches only
 * through a log has that log's rank, which is all that a store knows while it scans.
 */
export function rankOf(span: MatchedSpan, sort: TraceSort): number {
  if (span.logUs !== undefined) return sort === 'newest' ? span.logUs : 0;
  return sort === 'newest' ? span.startUs : span.durationUs;
}

/** The time by which the newest traces are sorted, and which a time range covers. */
export function newestRankOf({ match }: TraceSummary): number {
  return rankOf(match, 'newest');
}

/** What a list must say if it has a trace that may not match. */
export function unverifiedNotes(traces: readonly TraceSummary[]): string[] {
  const ids = traces.filter((trace) => trace.unverified).map(({ traceId }) => traceId);
  if (ids.length === 0) return [];
  const listed = ids.slice(0, 5).join(', ') + (ids.length > 5 ? ` and ${ids.length - 5} more` : '');
  const limit = `${MAX_CHECKED.rows.toLocaleString('en')} spans and logs, or ${MAX_CHECKED.bytes / 2 ** 20} MiB`;
  return [
    `The structure of a trace with more than ${limit}, is not checked, so this may not match: ${listed}.`,
  ];
}
