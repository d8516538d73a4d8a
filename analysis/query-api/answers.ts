import type { TraceHeadline, TraceSummary } from '../../query-language/trace-summary';
import type { Deploy } from '../deploys/regression-types';
import type { Explanation } from '../explain/explanation';
import type { EdgeEnds, EdgeOrigin, EnvironmentGaps, GraphNode } from '../graph/chart-types';
import type { EdgeQueries } from '../graph/edge-queries';

/** A response has this header if damaged data was skipped while it was made. */
export const DAMAGE_HEADER = 'Spanline-Damaged';
export const DAMAGE_NOTICE = 'Damaged data was skipped, so traces or spans may be missing.';

/** The largest `limit` of `/api/search`. */
export const MAX_PAGE_TRACES = 1000;

export interface SearchAnswer {
  readonly traces: readonly TraceSummary[];
  readonly nextCursor: string | null;
  /** Time ran out before the page was full. The cursor continues from there. */
  readonly cutShort: boolean;
  readonly scannedSpans: number;
  /** Damaged data was skipped, so traces or spans may be missing. */
  readonly damaged: boolean;
  /** Set if a trace of the page may not match. */
  readonly notes?: readonly string[];
}

export interface ArchiveAnswer {
  /** The last to be archived first. */
  readonly traces: readonly TraceHeadline[];
  readonly nextCursor: string | null;
}

export interface Suggestion {
  readonly type: 'field' | 'key' | 'value' | 'service' | 'operation' | 'kind';
  readonly label: string;
  /** The label as it must be written in a query. */
  readonly insert: string;
}

export interface Suggestions {
  /** The part of the query that a suggestion replaces, in UTF-16 units. */
  readonly from: number;
  readonly to: number;
  readonly suggestions: Suggestion[];
  /** Whether it is certain that there are no others. */
  readonly complete: boolean;
}

export interface ExplainAnswer extends Explanation {
  readonly sample: {
    /** `rare`: slow or failing traces from the whole range, each with those just before it. */
    readonly method: 'all' | 'newest' | 'rare';
    readonly traceCount: number;
    /** When its first and its last trace began. */
    readonly startUs?: number;
    readonly endUs?: number;
    /** Time ran out before the sample was complete. */
    readonly cutShort: boolean;
    readonly damaged: boolean;
  };
}

/** The durations are null without calls. */
export interface Figures {
  readonly calls: number;
  readonly errors: number;
  readonly perSecond: number;
  /** The sum of the durations. */
  readonly totalUs: number;
  readonly p50Us: number | null;
  readonly p95Us: number | null;
  readonly p99Us: number | null;
}

export interface EnvironmentsAnswer {
  /** The busiest first. `NO_ENVIRONMENT` has the spans that name none. */
  readonly environments: readonly {
    readonly name: string;
    readonly spanCount: number;
    readonly serviceCount: number;
  }[];
  readonly notes: readonly string[];
}

export interface GraphAnswer {
  /** The requested time range, widened to whole minutes. */
  readonly startUs: number;
  readonly endUs: number;
  readonly nodes: readonly GraphAnswerNode[];
  readonly edges: readonly GraphAnswerEdge[];
  /** The least busy of those that have no edge. */
  readonly servicesLeftOut: number;
  /** What counts as `(others)`, in the whole graph. */
  readonly spansInOthers: number;
  readonly callsInOthers: number;
  /** Set if spans that may be of the requested environment are left out. */
  readonly notes?: readonly string[];
}

export interface GraphAnswerNode extends GraphNode {
  /** A service's own spans, of every kind. The other types have none. */
  readonly spanCount: number;
  readonly errorCount: number;
}

export interface GraphAnswerEdge extends EdgeEnds, EdgeOrigin, EdgeQueries, Figures {}

export interface ChartsAnswer {
  /** Point `n` covers `stepUs` from `startUs + n * stepUs`. */
  readonly startUs: number;
  /** The last microsecond of the last point. */
  readonly endUs: number;
  readonly stepUs: number;
  readonly pointCount: number;
  /** The keys of each `group`, in order. */
  readonly by: readonly string[];
  readonly series: readonly ChartSeries[];
  readonly seriesLeftOut: number;
  /** These count as `(others)`, and so may be missing from the series that were asked for. */
  readonly spansInOthers: number;
  /** Set if the rollups have spans that may be of the requested environment, and are left out. */
  readonly environmentGaps?: EnvironmentGaps;
  /** Only the rollups count the spans that tail sampling dropped, or that are no longer stored. */
  readonly source: 'rollups' | 'scan';
  /** Time ran out, so the answer covers only the end of the range that was asked for. */
  readonly cutShort: boolean;
  /** The new versions of its services in its time range, the newest first. */
  readonly deploys: readonly Deploy[];
  /** So many of the first series are sure to rank at least as high as any that is left out. */
  readonly surelyRanked: number;
  readonly notes: readonly string[];
}

export interface ChartSeries {
  /** Each of these two is there if the series are grouped by it. */
  readonly service?: string;
  readonly operation?: string;
  /** For each key, its value. Null stands for the spans that lack the key. */
  readonly group: Readonly<Record<string, string | null>>;
  /** If grouped by duration: the range of this series. The end is not included, and the last has none. */
  readonly durations?: { readonly fromUs: number; readonly toUs: number | null };
  /** Finds its traces. More conditions may be appended. Null for `(others)`, or if it would be too long. */
  readonly query: string | null;
  readonly total: Figures;
  readonly points: { readonly [Name in keyof Figures]: readonly Figures[Name][] };
}

/** Of a file to view, as sent and again once unpacked. The web app checks it before uploading. */
export const MAX_FILE_BYTES = 128 * 2 ** 20;

/** @param excess what the file has too much of */
export function tooLargeToView(excess = `it is over ${MAX_FILE_BYTES / 2 ** 20} MiB`): string {
  return `${excess}, which is too much to view. Store it with "spanline import", which takes any size`;
}

/** A named query from the configuration. */
export interface SavedSearch {
  readonly name: string;
  readonly query: string;
  readonly description?: string;
}

export interface SavedSearchesAnswer {
  /** In the order of the configuration. */
  readonly searches: readonly SavedSearch[];
}
