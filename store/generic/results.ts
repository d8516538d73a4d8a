import type { Attribute, Span, Value } from '../../proto/span';
import { spanBytes } from '../../proto/span-size';
import { valueText } from '../../proto/value-text';
import { addWarning } from '../../proto/warnings';
import { rankOf, type TraceSummary } from '../../query-language/trace-summary';
import type { SortKey } from '../core';
import {
  MAX_TAG_TEXT_LENGTH,
  type NewMatches,
  type Operation,
  type PageRequest,
  type TagRequest,
  type TagTexts,
  type TracePage,
} from '../store';

/** The byte budget per span of the limit. Ordinary spans take much less, so only huge ones reach it. */
const BYTES_PER_SPAN = 2048;
const MIN_BYTES = 16 * 1024 * 1024;

export function maxAnswerBytes(maxSpans: number): number {
  return Math.max(MIN_BYTES, maxSpans * BYTES_PER_SPAN);
}

/** Puts a warning on a truncated trace's root, or else on its first span. */
export function warnOfTruncation(spans: readonly Span[], leftOut: number): void {
  addWarning(
    spans.find(({ parentSpanId }) => parentSpanId === '') ?? spans[0],
    `Only ${spans.length} of this trace's ${spans.length + leftOut} spans are in this answer. Ask for it alone, raise --max-result-spans, or export it.`,
  );
}

interface CollectedTrace {
  readonly spans: Span[];
  leftOut: number;
  hasRoot: boolean;
}

/** Gathers the spans of some traces up to a shared limit. Each trace still gets a span and its root. */
export class TraceCollector {
  readonly #traces: Map<string, CollectedTrace>;
  #spansLeft: number;
  #bytesLeft: number;

  constructor(
    readonly traceIds: readonly string[],
    maxSpans = Number.MAX_SAFE_INTEGER,
  ) {
    this.#traces = new Map(traceIds.map((id) => [id, { spans: [], leftOut: 0, hasRoot: false }]));
    this.#spansLeft = maxSpans;
    this.#bytesLeft = maxAnswerBytes(maxSpans);
  }

  /** @param read is called only if there is room for the span */
  add(traceId: string, isRoot: boolean, read: () => Span): void {
    const trace = this.#traces.get(traceId) as CollectedTrace;
    const isFirstRoot = isRoot && !trace.hasRoot;
    if ((this.#spansLeft > 0 && this.#bytesLeft > 0) || isFirstRoot || trace.spans.length === 0) {
      const span = read();
      trace.spans.push(span);
      trace.hasRoot ||= isFirstRoot;
      this.#spansLeft--;
      this.#bytesLeft -= spanBytes(span);
    } else trace.leftOut++;
  }

  spansOf(traceId: string): Span[] {
    const trace = this.#traces.get(traceId) as CollectedTrace;
    if (trace.leftOut > 0) warnOfTruncation(trace.spans, trace.leftOut);
    trace.leftOut = 0;
    return trace.spans;
  }
}

/** Fills one page of a search from candidates in sort order. */
export class PageBuilder {
  readonly deadlineMs: number;
  readonly #traces = new Map<string, TraceSummary>();
  #misses = 0;

  constructor(private readonly request: PageRequest) {
    this.deadlineMs = performance.now() + (request.budgetMs ?? Number.POSITIVE_INFINITY);
  }

  get hasTime(): boolean {
    return performance.now() < this.deadlineMs;
  }

  get isFull(): boolean {
    return this.#traces.size === this.request.limit;
  }

  /** How many candidates to fetch next. It grows with those that were rejected. */
  get batchSize(): number {
    return this.request.limit + 1 - this.#traces.size + this.#misses;
  }

  has(traceId: string): boolean {
    return this.#traces.has(traceId);
  }

  /**
   * Takes the trace only if this key is that of its best match: a better one may have put it on an
   * earlier page. Returns false at the first trace of the next page, so the last page is known as such.
   * @param summary undefined if the trace does not match
   */
  add({ rank }: SortKey, summary: TraceSummary | undefined): boolean {
    if (!summary || rankOf(summary.match, this.request.sort) !== rank) this.#misses++;
    else if (this.isFull) return false;
    else this.#traces.set(summary.traceId, summary);
    return true;
  }

  finish(continuation: string | undefined, scannedSpans: number): TracePage {
    const cutShort = continuation !== undefined && !this.isFull;
    return { traces: [...this.#traces.values()], continuation, cutShort, scannedSpans };
  }
}

/** @param sawAll whether every span that arrived was looked at */
export function newMatchesOf(found: TraceSummary[], limit: number, sawAll: boolean): NewMatches {
  return {
    traces: found.slice(0, limit).sort((a, b) => a.match.startUs - b.match.startUs),
    skipped: !sawAll || found.length > limit,
  };
}

/** Gathers the distinct keys of tags, or the distinct values of one key. */
export class TagTextCollector {
  /** Whether it has met more texts than the limit. */
  isFull = false;
  readonly #found = new Set<string>();
  readonly #prefix: string;
  #sawLongText = false;

  constructor(private readonly request: TagRequest & { key?: string }) {
    this.#prefix = request.prefix.toLowerCase();
  }

  /** Returns false once it is full. */
  add(tag: Attribute): boolean {
    const { key, limit } = this.request;
    if (key !== undefined && key !== tag.key) return true;
    for (const text of key === undefined ? [tag.key] : textsOf(tag.value)) {
      if (!text.slice(0, MAX_TAG_TEXT_LENGTH).toLowerCase().startsWith(this.#prefix)) continue;
      if (text.length > MAX_TAG_TEXT_LENGTH) this.#sawLongText = true;
      else if (this.#found.size < limit) this.#found.add(text);
      else this.isFull ||= !this.#found.has(text);
    }
    return !this.isFull;
  }

  /** @param sawAll whether the tags of every span were offered */
  finish(sawAll: boolean): TagTexts {
    return {
      texts: [...this.#found].sort(),
      isComplete: sawAll && !this.isFull && !this.#sawLongText,
    };
  }
}

function textsOf(value: Value): string[] {
  return Array.isArray(value) ? value.flatMap(textsOf) : [valueText(value)];
}

/** Sorted by name and then kind, without repeats. */
export function distinctOperations(operations: readonly Operation[], limit?: number): Operation[] {
  const compare = (a: Operation, b: Operation): number =>
    a.name === b.name ? a.kind - b.kind : a.name < b.name ? -1 : 1;
  return operations
    .toSorted(compare)
    .filter((each, at, all) => at === 0 || compare(each, all[at - 1]) !== 0)
    .slice(0, limit);
}
