import type { Span, SpanKind } from '../proto/span';
import type { TraceSearch } from './search';

/** The latest time that a store must hold: 2^53 microseconds after 1970, in the year 2255. */
export const LATEST_TIME_NS = BigInt(Number.MAX_SAFE_INTEGER) * 1000n;

export interface SpanWriter {
  /**
   * Resolves once the spans are committed: they survive the process, and every reader finds them.
   * No time in them may be past `LATEST_TIME_NS`.
   */
  write(spans: readonly Span[]): Promise<void>;
  /** Finishes the writes that are under way. */
  close(): Promise<void>;
}

export interface TraceReader {
  /** Sorted by name. */
  services(): Promise<string[]>;
  /** Sorted by name, then kind. */
  operations(service: string): Promise<Operation[]>;
  /** For each id, every span stored under it, in no promised order; none for an unknown id. */
  traces(traceIds: readonly string[]): Promise<Span[][]>;
  /** The ids of the traces that `searchSpans` would pick from all stored spans, in its order. */
  search(search: TraceSearch): Promise<string[]>;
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
