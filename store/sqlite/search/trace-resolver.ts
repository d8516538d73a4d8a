import { decide, isTraceCondition, needsWholeTrace } from '../../../query-language/condition';
import { traceMeets } from '../../../query-language/evaluate';
import type { TraceFacts } from '../../../query-language/trace-facts';
import type { TraceSummary } from '../../../query-language/trace-summary';
import { type SpanOutline, TraceTally } from '../../trace-tally';
import { Column } from '../block/layout';
import { WantedTraces } from '../block/wanted-traces';
import type { BlockMatcher } from './block-matcher';
import type { FolderView } from './folder-view';
import type { OpenedBlocks } from './opened-blocks';
import type { RankedFilter } from './ranked-scan';

/** These bound the memory and the time of one batch. One trace alone may have more blocks. */
export const MAX_BATCH_TRACES = 256;
const MAX_BATCH_BLOCKS = 512;

type BlockName = readonly [segment: number, id: number];

/** Judges traces by all of their spans, wherever those lie. It works on columns, and makes no span. */
export class TraceResolver {
  constructor(
    private readonly blocks: OpenedBlocks,
    private readonly view: FolderView,
    private readonly filter: RankedFilter,
  ) {}

  /** For the first trace, and as many after it as fit a batch: its summary, if it matches. */
  resolveSome(traceIds: readonly string[]): Map<string, TraceSummary | undefined> {
    let batch = traceIds.slice(0, MAX_BATCH_TRACES);
    let names = this.#blocksOf(batch);
    while (names.length > MAX_BATCH_BLOCKS && batch.length > 1) {
      batch = batch.slice(0, Math.ceil(batch.length / 4));
      names = this.#blocksOf(batch);
    }
    const facts = new Map<string, TraceFacts>();
    let hopeful = batch;
    if (needsWholeTrace(this.filter.where)) {
      for (const [id, tally] of this.#tally(batch, names)) facts.set(id, tally.facts());
      hopeful = batch.filter((id) => this.#mayMatch(facts.get(id) as TraceFacts));
    }
    const tallies = this.#tally(hopeful, names, facts);
    return new Map(batch.map((id) => [id, tallies.get(id)?.summary()]));
  }

  /** With no regard to conditions on whole traces. */
  tally(traceId: string): TraceTally {
    return this.#tally([traceId], this.#blocksOf([traceId]), new Map()).get(traceId) as TraceTally;
  }

  #mayMatch(trace: TraceFacts): boolean {
    const verdict = decide(this.filter.where, (part) =>
      isTraceCondition(part) ? traceMeets(trace, part) : undefined,
    );
    return verdict !== false;
  }

  #blocksOf(traceIds: readonly string[]): BlockName[] {
    return this.view.segments.flatMap(({ number, lastBlockId }) => {
      const ids = this.blocks.segments.with(number, (segment) =>
        segment.blocksOfTraces(traceIds, lastBlockId),
      );
      return (ids ?? []).map((id): BlockName => [number, id]);
    });
  }

  /** @param facts without them, no span is tested */
  #tally(
    traceIds: readonly string[],
    names: readonly BlockName[],
    facts?: ReadonlyMap<string, TraceFacts>,
  ): Map<string, TraceTally> {
    const { fromUs, toUs, sort } = this.filter;
    const tallies = new Map(traceIds.map((id) => [id, new TraceTally(id, sort)]));
    if (tallies.size === 0) return tallies;
    const wanted = new WantedTraces(traceIds);
    const read = (matcher: BlockMatcher, rows: number): void => {
      const { block } = matcher;
      for (const row of wanted.rowsIn(block)) {
        if (row >= rows) break;
        const tally = tallies.get(block.traceId(row)) as TraceTally;
        const span = outlineOfRow(matcher, row);
        const isTested = facts !== undefined && span.startUs >= fromUs && span.startUs <= toUs;
        tally.add(span, isTested && matcher.meets(row, facts.get(block.traceId(row))) === true);
      }
    };
    for (const [segment, id] of names) {
      const matcher = this.blocks.sealed(segment, id);
      if (matcher) read(matcher, matcher.block.spanCount);
    }
    for (const { loose } of this.view.segments) {
      for (const { block, rows } of loose) read(this.blocks.loose(block), rows);
    }
    return tallies;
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
