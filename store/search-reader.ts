import type { Condition, TraceSearch } from '../query-language/evaluate';
import type { TraceSort, TraceSummary } from '../query-language/trace-summary';
import type { DamageListener } from './store';

export interface SearchOptions {
  readonly signal?: AbortSignal;
  readonly onDamage?: DamageListener;
}

/** The part of the store's contract that answers the query language. */
export interface SearchReader {
  /**
   * The traces that match, in order of rank and then of id. The pages of one search all see the store
   * as it was at the first, so no write between them repeats a trace or hides one.
   * @throws ContinuationError
   */
  searchPage(request: PageRequest, options?: SearchOptions): Promise<TracePage>;
  /** Of a stored or archived trace, as if all of its spans matched. */
  summary(
    traceId: string,
    sort: TraceSort,
    options?: SearchOptions,
  ): Promise<TraceSummary | undefined>;
  /** Keys that a search could ask for. It may look at recent spans only, but at some of each service. */
  tagKeys(request: TagRequest, options?: SearchOptions): Promise<TagTexts>;
  tagValues(request: TagRequest & { key: string }, options?: SearchOptions): Promise<TagTexts>;
  /** Names what has been stored so far. It stays the same text until more is. */
  position(options?: SearchOptions): Promise<string>;
  /** The traces that got a span between two positions, did not match at the first, and match now. */
  newMatches(request: NewMatchRequest, options?: SearchOptions): Promise<NewMatches>;
}

export interface PageRequest extends TraceSearch {
  readonly sort: TraceSort;
  /** From the page before, of the same filter and sort. Any reader of the same data takes it. */
  readonly continuation?: string;
  /** About how long it may take. Even with none at all it gets further. By default there is no limit. */
  readonly budgetMs?: number;
}

export interface TracePage {
  readonly traces: TraceSummary[];
  /** Undefined after the last page. It deflates to 2 kB at most. */
  readonly continuation: string | undefined;
  /** The budget ran out before the page was full. What the page has is in its final place. */
  readonly cutShort: boolean;
  /** How many spans were read in looking for matches. */
  readonly scannedSpans: number;
}

export interface TagRequest {
  /** In any case. */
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

/** The text is no continuation or position that this store gave out. */
export class ContinuationError extends Error {
  override readonly name = 'ContinuationError';
}
