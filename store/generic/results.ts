import type { Attribute, Span, Value } from '../../proto/span';
import { spanBytes } from '../../proto/span-size';
import { valueText } from '../../proto/value-text';
import { addWarning } from '../../proto/warnings';
import { type Condition, needsWholeTrace } from '../../query-language/condition';
import { ANY_SPAN } from '../../query-language/evaluate';
import type { TraceSummary } from '../../query-language/trace-summary';
import {
  MAX_TAG_TEXT_LENGTH,
  type NewMatches,
  type Operation,
  type TagRequest,
  type TagTexts,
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

  /** @param read is called only if the span is within the limit */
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

/**
 * What a new span must meet to make its trace match. With a condition on the whole trace, any new
 * span may be the one that does.
 */
export function tailTriggerOf(where: Condition): Condition {
  return needsWholeTrace(where) ? ANY_SPAN.where : where;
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
