import type { Breakdown, BreakdownQuery } from '../analysis/graph/breakdown-types';
import type { Span } from '../proto/span';
import type { SpanFilter } from '../query-language/evaluate';
import type { TraceSort } from '../query-language/trace-summary';
import type { SortKey } from './sort-key';
import type { ReadOptions, TraceReader, TraceReadOptions } from './store';

/**
 * What a store must be able to read. With a `SpanWriter`, this is all that a new store needs:
 * `createTraceReader` builds the rest. See memory-store.ts for the smallest example.
 */
export interface StoreCore extends Pick<TraceReader, 'services' | 'operations' | 'close'> {
  /** An opaque name for what has been stored so far. It stays the same until more is stored. */
  snapshot(options?: ReadOptions): Promise<string>;
  /** Like `TraceReader.traces`, unless a snapshot is passed. */
  traces(traceIds: readonly string[], options?: SnapshotReadOptions): Promise<Span[][]>;
  /**
   * The sort keys of spans that may match, in `bySortKey` order; fewer than `limit` only at the end.
   * The best match of each trace must be among them. Extra keys are allowed, since the caller checks all.
   * The keys of the rows that meet `rowCondition` are enough.
   * @throws ContinuationError if the snapshot is not one of this store's
   */
  candidates(query: CandidateQuery, options?: ReadOptions): Promise<SortKey[]>;
}

export interface SnapshotReadOptions extends TraceReadOptions {
  /** Gives only the spans in this snapshot, and no archived ones. */
  readonly snapshot?: string;
}

/** A store may narrow by as much of the filter as its index allows, or by none of it. */
export interface CandidateQuery extends RankedFilter {
  readonly snapshot: string;
  /** An earlier snapshot, whose spans may be left out. The live tail passes it. */
  readonly since?: string;
  /** Only keys that sort after this one. */
  readonly after?: SortKey;
  readonly limit: number;
}

export interface RankedFilter extends SpanFilter {
  readonly sort: TraceSort;
  /** Tests each row by itself, as a scan does: log records and replaced copies too. */
  readonly asStored?: boolean;
  /** For a trace that was asked for by its id, which has a summary even if it has only logs. */
  readonly isLookup?: boolean;
}

/**
 * What a store may offer beyond its core. It has all the methods of `TraceArchive`, or none. Each other
 * method is a faster way to get the same answer as the generic code, which the contract suite checks.
 */
export interface StoreCapabilities
  extends Partial<Omit<TraceReader, keyof StoreCore | 'position' | 'breakdown'>> {
  /**
   * A `breakdown` that looks at each row by itself, so it gets no condition on a whole trace. It gives
   * undefined if a log record near the time range has one of the `keysThatLogsAffect`.
   */
  breakdownOfRows?(query: BreakdownQuery, options?: ReadOptions): Promise<Breakdown | undefined>;
}

export interface StoreBackend {
  readonly core: StoreCore;
  readonly capabilities: StoreCapabilities;
}
