import type {
  EndpointCounts,
  EndpointsQuery,
  VersionCounts,
  VersionsQuery,
} from '../analysis/deploys/counts';
import type { Breakdown, BreakdownQuery } from '../analysis/graph/breakdown-types';
import type { Chart, ChartQuery, Edge, GraphQuery } from '../analysis/graph/chart-types';
import type {
  ErrorCounts,
  ErrorQuery,
  GroupQuery,
  StatementCounts,
} from '../analysis/groups/group-types';
import type { Span, SpanKind } from '../proto/span';
import type { Condition, SpanFilter, TraceSearch } from '../query-language/evaluate';
import type { TraceSort, TraceSummary } from '../query-language/trace-summary';
import type { SortKey } from './sort-key';

export const DEFAULT_RETENTION_MS = 7 * 86_400_000;
export const DEFAULT_MAX_DISK_BYTES = 10 * 1024 ** 3;
export const DEFAULT_MAX_MEMORY_BYTES = 256 * 1024 ** 2;

/*
 * A store keeps log records (proto/log-record.ts) and unfinished copies (proto/unfinished.ts) as rows
 * like any span. `traces` and the scans give them as they were written. Searches and summaries see
 * them merged into their spans, and lists of names leave out the records, which have no name.
 */

export interface SpanWriter {
  /**
   * Resolves once the spans are committed: they survive the process, and every reader finds them.
   * No time in them may be past `LATEST_TIME_NS`.
   */
  write(spans: readonly Span[]): Promise<void>;
  /** Counts spans in the charts, the graph and the groups without storing them. A crash may undo that. */
  count(spans: readonly Span[]): Promise<void>;
  /** Finishes the writes that are under way. */
  close(): Promise<void>;
}

export interface ReadOptions {
  /** Cancels the read, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onDamage?: DamageListener;
}

export interface LimitedReadOptions extends ReadOptions {
  /** The most names. By default there is no limit. */
  readonly limit?: number;
  /** The store may end the list with the name that takes their total length past this. */
  readonly maxLength?: number;
}

export interface TraceLimits {
  /** The most spans of all traces together. By default there is no limit. */
  readonly limit?: number;
  /** The most memory that they may take, as `SpanMemory` counts it. By default there is no limit. */
  readonly maxBytes?: number;
  /** At a limit, the read stops at once and rejects with `ResultTooLargeError`. */
  readonly wholeOnly?: boolean;
}

export interface TraceReadOptions extends ReadOptions, TraceLimits {}

/** A read within this `maxBytes` is cheap, and a store should not make it wait for costly ones. */
export const SMALL_READ_BYTES = 2 * 1024 ** 2;

/** Called, once or more, when a read skipped damaged data, so that its result may be partial. */
export type DamageListener = () => void;

/** The service graph, and the charts of calls, errors and durations. */
export interface ChartReader {
  /** Sorted by caller, then callee. */
  graph(query: GraphQuery, options?: ReadOptions): Promise<Edge[]>;
  chart(query: ChartQuery, options?: ReadOptions): Promise<Chart>;
  /** Which versions of the services ran when, and in which environments. */
  versions(query: VersionsQuery, options?: ReadOptions): Promise<VersionCounts>;
  /** One list for each query, sorted by operation, kind and version. */
  endpoints(queries: readonly EndpointsQuery[], options?: ReadOptions): Promise<EndpointCounts[][]>;
}

/** Failures and database statements, grouped as query-language/groups/roles.ts defines. */
export interface GroupReader {
  errorGroups(query: ErrorQuery, options?: ReadOptions): Promise<ErrorCounts>;
  statementGroups(query: GroupQuery, options?: ReadOptions): Promise<StatementCounts>;
}

/**
 * Keeps traces past retention. Reads by trace id and scans include the archive; `services`,
 * `operations` and searches need not.
 */
export interface TraceArchive {
  /**
   * Keeps the spans that the trace has now, whatever retention deletes. Doing it again adds only
   * those that came since. Resolves to false for an unknown id.
   */
  archive(traceId: string): Promise<boolean>;
  /**
   * Deletes the archived copy of a trace, and leaves its spans in ordinary storage. A scan that is
   * under way may give those twice. Resolves to false if the trace was not archived.
   */
  unarchive(traceId: string): Promise<boolean>;
  isArchived(traceId: string, options?: ReadOptions): Promise<boolean>;
  /** Whether the archive has a span of the trace that is no longer in ordinary storage. */
  hasExpiredSpans(traceId: string, options?: ReadOptions): Promise<boolean>;
  /**
   * The archived traces in `bySortKey` order, the last to be archived first; fewer than `limit` only
   * at the end. A rank is a safe integer from 0 up, which archiving a trace again does not change.
   */
  listArchived(request: ArchivePageRequest, options?: ReadOptions): Promise<SortKey[]>;
}

export interface ArchivePageRequest {
  /** Only keys that sort after this one, whose trace need not be archived any more. */
  readonly after?: SortKey;
  readonly limit: number;
}

export interface TraceReader extends ChartReader, GroupReader, TraceArchive {
  /** Sorted by name. */
  services(options?: LimitedReadOptions): Promise<string[]>;
  /** Sorted by name, then kind. */
  operations(service: string, options?: LimitedReadOptions): Promise<Operation[]>;
  /**
   * For each id, every span stored or archived under it, in any order; none for an unknown id. A span
   * that is both stored and archived comes once. If the result exceeds a limit, traces are truncated
   * as `TraceLimiter` says, and each carries a warning. The caller must not modify the spans.
   */
  traces(traceIds: readonly string[], options?: TraceReadOptions): Promise<Span[][]>;
  /** The spans that `traces` would give with no limit, in pages of bounded size. */
  scanTrace(traceId: string, options?: ReadOptions): AsyncIterable<Span[]>;
  /** The trace ids of the first page, sorted by newest. */
  search(search: TraceSearch, options?: ReadOptions): Promise<string[]>;
  /**
   * The traces that match, in order of rank and then of id. The pages of one search all see the store
   * as it was at the first, so no write between them repeats a trace or hides one.
   * @throws ContinuationError
   */
  searchPage(request: PageRequest, options?: ReadOptions): Promise<TracePage>;
  /** The summary of a stored or archived trace, as if all of its spans matched. */
  summary(
    traceId: string,
    sort: TraceSort,
    options?: ReadOptions,
  ): Promise<TraceSummary | undefined>;
  /**
   * The figures of the stored spans that match, group by group. It counts as the rollups do: a span
   * that was sent twice once, and no row that `isUncounted`.
   */
  breakdown(query: BreakdownQuery, options?: ReadOptions): Promise<Breakdown>;
  /** Tag keys to suggest. It may sample recent spans only, but includes some of each service. */
  tagKeys(request: TagRequest, options?: ReadOptions): Promise<TagTexts>;
  tagValues(request: TagRequest & { key: string }, options?: ReadOptions): Promise<TagTexts>;
  /** A snapshot for `newMatches`. It stays the same text until more is stored. */
  position(options?: ReadOptions): Promise<string>;
  /** The traces that got a span between two positions, and for which `isNewMatch` holds. */
  newMatches(request: NewMatchRequest, options?: ReadOptions): Promise<NewMatches>;
  /**
   * Every span that was stored or archived when the first page was asked for, once, in pages of
   * bounded size and no promised order. It ends however fast spans are written meanwhile, and may
   * leave out those that are deleted meanwhile.
   */
  scanSpans(onDamage?: DamageListener): AsyncIterable<Span[]>;
  /** The id of each trace of which `scanSpans` would give a span that passes the filter, once. */
  scanTraceIds(filter: SpanFilter, onDamage?: DamageListener): AsyncIterable<string[]>;
  close(): Promise<void>;
}

export interface Operation {
  readonly service: string;
  readonly name: string;
  readonly kind: SpanKind;
}

/** An error that the operator can fix. The message says how. */
export class StoreError extends Error {
  override readonly name = 'StoreError';
}

/** Nothing was done, and the caller may try again soon. */
export class StoreBusyError extends Error {
  readonly status = 503;
}

/** See `TraceLimits.wholeOnly`. */
export class ResultTooLargeError extends Error {
  override readonly name = 'ResultTooLargeError';
}

export interface PageRequest extends TraceSearch {
  readonly sort: TraceSort;
  /** From the page before, of the same filter and sort. Any reader of the same data takes it. */
  readonly continuation?: string;
  /** About how long it may take. Even with 0 it makes progress. By default there is no limit. */
  readonly budgetMs?: number;
}

export interface TracePage {
  readonly traces: TraceSummary[];
  /** Undefined after the last page. It deflates to 2 kB at most. */
  readonly continuation: string | undefined;
  /** The budget ran out before the page was full. The traces on the page are in their final order. */
  readonly cutShort: boolean;
  /** How many spans were read in looking for matches. */
  readonly scannedSpans: number;
}

export interface TagRequest {
  /** Matched ignoring case. */
  readonly prefix: string;
  readonly service?: string;
  readonly limit: number;
}

/** Longer keys and values are left out of `TagTexts`. */
export const MAX_TAG_TEXT_LENGTH = 256;

export interface TagTexts {
  /** Sorted. */
  readonly texts: string[];
  /** Whether the store is sure that it has no others. */
  readonly isComplete: boolean;
}

export interface NewMatchRequest {
  readonly where: Condition;
  readonly from: string;
  readonly to: string;
  readonly limit: number;
}

export interface NewMatches {
  /** By the start of their latest matching span, oldest first. */
  readonly traces: TraceSummary[];
  /** More arrived than the limit, or than the store looks at in one call. */
  readonly skipped: boolean;
}

/** The text is not a continuation or a position from this store. */
export class ContinuationError extends Error {
  override readonly name = 'ContinuationError';

  constructor() {
    super('This store did not give out that continuation or position.');
  }
}

/** What a store does or detects by itself, for its owner to log and count. */
export type StoreEvent =
  | { readonly type: 'size'; readonly bytes: number }
  /** The retention in force, from a store that keeps the setting itself. */
  | { readonly type: 'retention'; readonly retentionMs: number }
  | {
      readonly type: 'deleted';
      readonly cause: 'retention' | 'max_disk' | 'max_memory';
      readonly path?: string;
    }
  /** Rows of the rollups. */
  | {
      readonly type: 'counts deleted';
      readonly cause: 'retention' | 'max_disk';
      readonly rows: number;
    }
  /** At a start, the wall clock showed this much more time since the last run than could be confirmed. */
  | { readonly type: 'time not counted'; readonly ms: number }
  /** A damaged segment is quarantined, and damaged rollups are rebuilt. A block or the archive stays. */
  | {
      readonly type: 'damaged';
      readonly part: 'segment' | 'block' | 'archive' | 'rollups';
      readonly path: string;
      readonly reason: string;
    }
  | { readonly type: 'maintenance failed'; readonly reason: string }
  /** Its server does not answer, or has no tables yet. The store goes on trying. */
  | { readonly type: 'unavailable'; readonly reason: string };

export type StoreListener = (event: StoreEvent) => void;
