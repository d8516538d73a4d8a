import { durationUs, type Span, startUs } from '../proto/span';
import { type Condition, type InTraceCondition, needsWholeTrace } from './condition';
import { ANY_SPAN, type SpanFilter, traceFactsOf } from './evaluate';
import { TraceGroups } from './groups/trace-groups';
import { spansMeeting, type WholeTrace } from './in-trace';
import { type Match, type MergedSpan, MergedTrace } from './merged-trace';
import { SpanTree } from './span-tree';
import { copyKey, type TraceFacts } from './trace-facts';

/**
 * The spans of one trace that match any condition, each once, as a search counts them.
 * @param rows all of the trace, as stored or adjusted. A log record is never in the result.
 */
export function matchingSpans(rows: readonly Span[], where: Condition): Span[] {
  const trace = new LoadedTrace(rows, { ...ANY_SPAN, where });
  const keyOf = (span: Span): string =>
    copyKey(span.spanId, span.kind, startUs(span), durationUs(span));
  return [...new Map([...trace.select(where)].map((span) => [keyOf(span), span])).values()];
}

/** Evaluates a filter on a trace whose rows are all in memory. */
export class LoadedTrace implements WholeTrace {
  readonly spans: readonly Span[];
  /** The spans with their logs, and the logs whose span is missing. */
  readonly merged: readonly MergedSpan[];
  readonly firstRecord: Span | undefined;
  readonly #facts: TraceFacts | undefined;
  readonly #hasSpan = new Map<Condition, boolean>();
  readonly #meeting = new Map<InTraceCondition, ReadonlySet<Span>>();
  #tree: SpanTree | undefined;
  #groups: TraceGroups | undefined;

  constructor(
    readonly rows: readonly Span[],
    private readonly filter: SpanFilter,
  ) {
    const trace = new MergedTrace(filter);
    for (const row of rows) trace.note(row);
    this.merged = [...rows.flatMap((row) => trace.spanOf(row) ?? []), ...trace.rest()];
    this.spans = this.merged.filter(({ isMissing }) => !isMissing).map(({ span }) => span);
    this.firstRecord = trace.firstRecord;
    if (!needsWholeTrace(filter.where)) return;
    this.#facts = {
      ...traceFactsOf(this.spans),
      hasSpan: (where) => this.has(where),
      spansMeeting: (condition) =>
        cached(this.#meeting, condition, () => spansMeeting(condition, this)),
    };
  }

  /** @param span one of `merged` */
  match(span: MergedSpan): Match | undefined {
    return span.match(this.filter, this.#facts);
  }

  tree(): SpanTree {
    this.#tree ??= new SpanTree(this.spans);
    return this.#tree;
  }

  groups(): TraceGroups {
    this.#groups ??= new TraceGroups(this.rows);
    return this.#groups;
  }

  select(where: Condition): Set<Span> {
    const filter = { ...ANY_SPAN, where };
    const found = this.merged.filter((each) => !each.isMissing && each.match(filter, this.#facts));
    return new Set(found.map(({ span }) => span));
  }

  has(where: Condition): boolean {
    const filter = { ...ANY_SPAN, where };
    return cached(this.#hasSpan, where, () =>
      this.merged.some((each) => each.match(filter, this.#facts)),
    );
  }
}

function cached<Key, Value>(cache: Map<Key, Value>, key: Key, compute: () => Value): Value {
  const value = cache.get(key) ?? compute();
  cache.set(key, value);
  return value;
}
