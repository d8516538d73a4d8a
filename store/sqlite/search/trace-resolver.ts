import type { Span } from '../../../proto/span';
import {
  type Condition,
  decide,
  isTraceCondition,
  loosened,
  needsTraceRows,
  needsWholeTrace,
  spansAskedFor,
} from '../../../query-language/condition';
import { isWithin, traceMeets } from '../../../query-language/evaluate';
import { isPartialRow } from '../../../query-language/merged-trace';
import type { TraceFacts } from '../../../query-language/trace-facts';
import type { TraceSummary } from '../../../query-language/trace-summary';
import type { RankedFilter } from '../../core';
import type { Summaries } from '../../generic/paging';
import { summarizeBatch } from '../../generic/trace-batch';
import { outlineOf, type SpanOutline, TraceSummarizer } from '../../generic/trace-summarizer';
import { Column } from '../block/layout';
import { TraceIdFilter } from '../block/summary';
import type { BlockMatcher, BlockMatchers } from './block-matcher';
import type { FolderView } from './snapshot';

/** These bound the memory and the time of one batch. One trace alone may have more blocks. */
export const MAX_BATCH_TRACES = 256;
const MAX_BATCH_BLOCKS = 512;

type BlockName = readonly [segment: number, id: number];

/**
 * Evaluates and summarizes whole traces. It works on the blocks' columns, and decodes only the traces
 * that have partial rows, or that may meet a condition which `needsTraceRows`.
 */
export class TraceResolver {
  /** The traces of the batch in which a partial row has been met. */
  readonly #partial = new Set<string>();
  /** As much of the condition as the columns can decide. */
  readonly #where: Condition;

  constructor(
    private readonly blocks: BlockMatchers,
    private readonly view: FolderView,
    private readonly filter: RankedFilter,
  ) {
    this.#where = loosened(filter.where);
  }

  /** For the first trace, and as many after it as fit a batch: its summary, if it matches. */
  resolveSome(traceIds: readonly string[]): Summaries {
    let batch = traceIds.slice(0, MAX_BATCH_TRACES);
    let names = this.#blocksOf(batch);
    while (names.length > MAX_BATCH_BLOCKS && batch.length > 1) {
      batch = batch.slice(0, Math.ceil(batch.length / 4));
      names = this.#blocksOf(batch);
    }
    this.#partial.clear();
    const facts = needsWholeTrace(this.filter.where) ? this.#factsOf(batch, names) : undefined;
    const possible = batch.filter((id) => !facts || this.#mayMatch(facts.get(id) as TraceFacts));
    const needsRows = needsTraceRows(this.filter.where);
    const summarizers = this.#summarize(needsRows ? [] : possible, names, facts);
    const unsure = new Set([...this.#partial, ...(needsRows ? possible : [])]);
    const merged = this.#merge([...unsure], names);
    return new Map(
      batch.map((id) => [id, merged.has(id) ? merged.get(id) : summarizers.get(id)?.summary()]),
    );
  }

  /** The summary of one trace with its archived spans. It ignores conditions on whole traces. */
  summaryWith(traceId: string, archived: () => Iterable<Span[]>): TraceSummary | undefined {
    const names = this.#blocksOf([traceId]);
    const [summarizer] = this.#summarize([traceId], names).values();
    for (const spans of archived()) {
      for (const span of spans) summarizer.add(outlineOf(span), true);
      if (spans.some(isPartialRow)) this.#partial.add(traceId);
    }
    if (!this.#partial.has(traceId)) return summarizer.summary();
    return this.#merge([traceId], names, archived).get(traceId);
  }

  #merge(
    traceIds: readonly string[],
    names: readonly BlockName[],
    archived: () => Iterable<Span[]> = () => [],
  ): Summaries {
    return summarizeBatch(traceIds, this.filter, (add) => {
      this.#visitRows(traceIds, names, (_, { block }, row) => add(block.span(row)));
      for (const spans of archived()) spans.forEach(add);
    });
  }

  #mayMatch(trace: TraceFacts): boolean {
    const result = decide(this.#where, (part) =>
      isTraceCondition(part) ? traceMeets(trace, part) : undefined,
    );
    return result !== false;
  }

  #blocksOf(traceIds: readonly string[]): BlockName[] {
    return this.view.segments.flatMap(({ number, lastBlockId }) => {
      const ids = this.blocks.segments.with(number, (segment) =>
        segment.blocksOfTraces(traceIds, lastBlockId),
      );
      return (ids ?? []).map((id): BlockName => [number, id]);
    });
  }

  #factsOf(traceIds: readonly string[], names: readonly BlockName[]): Map<string, TraceFacts> {
    const asked = spansAskedFor(this.#where);
    const summarizers = this.#summarizersOf(traceIds);
    const met = new Map(traceIds.map((id) => [id, new Set<Condition>()]));
    this.#visitRows(traceIds, names, (traceId, matcher, row) => {
      summarizers.get(traceId)?.add(outlineOfRow(matcher, row), false);
      for (const where of asked) if (matcher.meetsOther(row, where)) met.get(traceId)?.add(where);
    });
    return new Map(
      [...summarizers].map(([id, summarizer]) => [
        id,
        { ...summarizer.facts(), hasSpan: (where) => met.get(id)?.has(where) === true },
      ]),
    );
  }

  #summarize(
    traceIds: readonly string[],
    names: readonly BlockName[],
    facts?: ReadonlyMap<string, TraceFacts>,
  ): Map<string, TraceSummarizer> {
    const { fromUs, toUs } = this.filter;
    const summarizers = this.#summarizersOf(traceIds);
    this.#visitRows(traceIds, names, (traceId, matcher, row) => {
      const span = outlineOfRow(matcher, row);
      const matches =
        isWithin(span.startUs, fromUs, toUs) && matcher.meets(row, facts?.get(traceId)) === true;
      summarizers.get(traceId)?.add(span, matches);
    });
    return summarizers;
  }

  #summarizersOf(traceIds: readonly string[]): Map<string, TraceSummarizer> {
    return new Map(traceIds.map((id) => [id, new TraceSummarizer(id, this.filter.sort)]));
  }

  #visitRows(
    traceIds: readonly string[],
    names: readonly BlockName[],
    visit: (traceId: string, matcher: BlockMatcher, row: number) => void,
  ): void {
    if (traceIds.length === 0) return;
    const idFilter = new TraceIdFilter(traceIds);
    const read = (matcher: BlockMatcher, rows: number): void => {
      for (const row of idFilter.rowsIn(matcher.block)) {
        if (row >= rows) break;
        const traceId = matcher.block.traceId(row);
        if (matcher.isPartial(row)) this.#partial.add(traceId);
        visit(traceId, matcher, row);
      }
    };
    for (const [segment, id] of names) {
      const matcher = this.blocks.sealed(segment, id);
      if (matcher) read(matcher, matcher.block.spanCount);
    }
    for (const { unindexed } of this.view.segments) {
      for (const { block, rows } of unindexed) read(this.blocks.unindexed(block), rows);
    }
  }
}

function outlineOfRow(matcher: BlockMatcher, row: number): SpanOutline {
  const { block } = matcher;
  return {
    spanId: block.spanId(row),
    parentSpanId: block.parentSpanId(row),
    service: block.serviceName(row),
    operation: block.text(Column.NameText, row),
    kind: block.columns[Column.Kind][row],
    startUs: block.startUs(row),
    durationUs: block.durationUs(row),
    failed: matcher.hasFailed(row),
  };
}
