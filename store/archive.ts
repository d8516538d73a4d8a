import type { SortKey } from './core';
import type { ReadOptions } from './store';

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
