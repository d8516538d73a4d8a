import type { ChartReader } from '../analysis/graph/chart-types';
import type { Span, SpanKind } from '../proto/span';
import type { SpanFilter, TraceSearch } from '../query-language/evaluate';
import type { SearchReader } from './search-reader';

/** The latest time that a store must hold: 2^53 microseconds after 1970, in the year 2255. */
export const LATEST_TIME_NS = BigInt(Number.MAX_SAFE_INTEGER) * 1000n;

export const DEFAULT_RETENTION_MS = 7 * 86_400_000;
export const DEFAULT_MAX_DISK_BYTES = 10 * 1024 ** 3;

export interface SpanWriter {
  /**
   * Resolves once the spans are committed: they survive the process, and every reader finds them.
   * No time in them may be past `LATEST_TIME_NS`.
   */
  write(spans: readonly Span[]): Promise<void>;
  /** Counts spans in the charts and the graph without storing them. A crash may undo that. */
  count(spans: readonly Span[]): Promise<void>;
  /** Finishes the writes that are under way. */
  close(): Promise<void>;
}

export interface ReadOptions {
  /** Ends the read soon after, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** The most names, or the most spans of all traces together. By default there is no limit. */
  readonly limit?: number;
}

/** Called, once or more, when a read has passed over something damaged and so may lack spans. */
export type DamageListener = () => void;

export interface TraceReader extends ChartReader, SearchReader {
  /** Sorted by name. */
  services(options?: ReadOptions): Promise<string[]>;
  /** Sorted by name, then kind. */
  operations(service: string, options?: ReadOptions): Promise<Operation[]>;
  /**
   * For each id, every span stored or archived under it, in no promised order; none for an unknown
   * id. A span that is both comes once. Past the limit each trace still gets a span and its root, and
   * a warning on one of them.
   */
  traces(
    traceIds: readonly string[],
    options?: ReadOptions & { readonly onDamage?: DamageListener },
  ): Promise<Span[][]>;
  /** The ids on the first page of the newest. `searchSpans` picks the same from all stored spans. */
  search(search: TraceSearch, options?: Pick<ReadOptions, 'signal'>): Promise<string[]>;
  /**
   * Every span that was stored or archived when the first page was asked for, once, in pages of
   * bounded size and no promised order. It ends however fast spans are written meanwhile, and may
   * leave out those that are deleted meanwhile.
   */
  scanSpans(onDamage?: DamageListener): AsyncIterable<Span[]>;
  /** The id of each trace of which `scanSpans` would give a span that passes the filter, once. */
  scanTraceIds(filter: SpanFilter, onDamage?: DamageListener): AsyncIterable<string[]>;
  /**
   * Keeps the spans that the trace has now for good, whatever retention deletes. Doing it again adds
   * only those that came since. Resolves to false for an unknown id. `services`, `operations` and
   * `search` need not look in the archive.
   */
  archive(traceId: string): Promise<boolean>;
  close(): Promise<void>;
}

export interface Operation {
  readonly service: string;
  readonly name: string;
  readonly kind: SpanKind;
}

/** A fault that the operator can mend. The message says how. */
export class StoreError extends Error {
  override readonly name = 'StoreError';
}

/** Nothing was done, and the caller may try again soon. */
export class StoreBusyError extends Error {
  readonly status = 503;
}
