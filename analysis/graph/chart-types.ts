import type { SpanKind } from '../../proto/span';

/** Spans are counted by the minute in which they start. */
export const MINUTE_US = 60_000_000;

/** Counted from the epoch. The end is not included. */
export interface Minutes {
  readonly fromMinute: number;
  readonly toMinute: number;
}

export const NODE_TYPES = ['service', 'database', 'queue', 'external'] as const;
export type NodeType = (typeof NODE_TYPES)[number];

export interface GraphNode {
  readonly name: string;
  readonly type: NodeType;
}

export interface CallStats {
  readonly calls: number;
  readonly errors: number;
  /** The sum of the durations: exact, but to 2% for spans that an older release has counted. */
  readonly totalUs: number;
  /** Accurate to 2%, in the order requested. Empty if there are no calls. */
  readonly quantilesUs: readonly number[];
}

export const USUAL_QUANTILES = [0.5, 0.95, 0.99] as const;

export interface EdgeEnds {
  readonly from: string;
  readonly fromType: NodeType;
  readonly to: string;
  readonly toType: NodeType;
}

export const MAX_OTHER_NAMES = 20;

/** What a search for an edge's calls needs to know beside its ends. */
export interface EdgeOrigin {
  /** Some of its calls are known by a consumer's link, and so begin in another trace. */
  readonly isLinked?: true;
  /** The peers that were merged into one end, such as the external `billing:8080` into a service. */
  readonly otherNames?: readonly string[];
}

/** Its quantiles are `USUAL_QUANTILES`. */
export interface Edge extends EdgeEnds, EdgeOrigin, CallStats {}

export interface GraphQuery extends Minutes {
  /** As in `ChartQuery`. A call is in the environment of the span that times it. */
  readonly environment?: string;
}

export interface ChartQuery {
  /** `NO_ENVIRONMENT` asks for the spans that name none. By default, all. */
  readonly environment?: string;
  /** By default, all. */
  readonly services?: readonly string[];
  readonly operation?: string;
  readonly kinds?: readonly SpanKind[];
  /** Whether each operation gets a series, rather than each service. */
  readonly byOperation: boolean;
  /** Services share their series, whose `service` is then empty. */
  readonly acrossServices?: boolean;
  /** Whether each kind gets a series of its own too. */
  readonly byKind?: boolean;
  /** Point `n` covers the `windowMinutes` before minute `firstEnd + n * stepMinutes`. */
  readonly firstEnd: number;
  readonly stepMinutes: number;
  readonly windowMinutes: number;
  readonly pointCount: number;
  readonly quantiles: readonly number[];
  readonly maxSeries: number;
}

export interface Chart {
  /** Those with the most calls first. */
  readonly series: Series[];
  readonly seriesLeftOut: number;
  /** The spans that count as `OTHERS`, and so may be missing from the series that were asked for. */
  readonly spansInOthers: number;
  /** Only for a query of one environment, and only if there are such spans. */
  readonly environmentGaps?: EnvironmentGaps;
}

/** Spans that are left out of a chart of one environment, though they may be of it. */
export interface EnvironmentGaps {
  /** Counted by a release that kept no environments. */
  readonly spansBeforeUpgrade: number;
  /** Their environment counts as `OTHERS`. */
  readonly spansInOthers: number;
}

export interface Series {
  readonly service: string;
  readonly operation?: string;
  readonly kind?: SpanKind;
  /** The total over all points, with each span counted once. */
  readonly total: CallStats;
  readonly calls: Float64Array;
  readonly errors: Float64Array;
  readonly totalUs: Float64Array;
  /** For each quantile, its value at each point; NaN without calls. */
  readonly quantilesUs: Float64Array[];
}

/** The name under which everything past a cardinality limit is counted. */
export const OTHERS = '(others)';
