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

export interface Tally {
  readonly calls: number;
  readonly errors: number;
  /** Within 2% of the true ones, in the order asked for. None without calls. */
  readonly quantilesUs: readonly number[];
}

export const USUAL_QUANTILES = [0.5, 0.95, 0.99] as const;

/** Its quantiles are the usual ones. */
export interface Edge extends Tally {
  readonly from: string;
  readonly fromType: NodeType;
  readonly to: string;
  readonly toType: NodeType;
}

export interface ChartQuery {
  /** By default, all. */
  readonly services?: readonly string[];
  readonly operation?: string;
  readonly kinds?: readonly SpanKind[];
  /** Whether each operation gets a series, rather than each service. */
  readonly byOperation: boolean;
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
}

export interface Series {
  readonly service: string;
  readonly operation?: string;
  /** Of all that the points cover, each span once. */
  readonly total: Tally;
  readonly calls: Float64Array;
  readonly errors: Float64Array;
  /** For each quantile, its value at each point; NaN without calls. */
  readonly quantilesUs: Float64Array[];
}

/** The name that stands for all that did not fit under a bound. */
export const OTHERS = '(others)';
