import type { TraceSummary } from '../../../query-language/trace-summary';

/** The most that one page of `/api/search` may be asked for. */
export const MAX_PAGE_TRACES = 1000;

export interface SearchAnswer {
  readonly traces: readonly TraceSummary[];
  readonly nextCursor: string | null;
  /** Time ran out before the page was full. The cursor goes on from there. */
  readonly cutShort: boolean;
  readonly scannedSpans: number;
  /** Something damaged was passed over, so traces or spans may be missing. */
  readonly damaged: boolean;
}

export interface Suggestion {
  readonly type: 'field' | 'key' | 'value' | 'service' | 'operation' | 'kind';
  readonly label: string;
  /** The label as a query must spell it. */
  readonly insert: string;
}

export interface Suggestions {
  /** The part of the query that a suggestion replaces, in UTF-16 units. */
  readonly from: number;
  readonly to: number;
  readonly suggestions: Suggestion[];
  /** Whether it is sure that there are no others. */
  readonly complete: boolean;
}
