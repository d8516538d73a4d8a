import { type Condition, needsWholeTrace } from '../../../query-language/condition';
import { ANY_SPAN } from '../../../query-language/evaluate';
import { copyKey } from '../../../query-language/trace-facts';
import type { TraceSummary } from '../../../query-language/trace-summary';
import { newMatchesOf } from '../../generic/results';
import type { NewMatches } from '../../store';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { searchExpression } from '../index/terms';
import type { OpenSegments } from '../segment/open-segments';
import type { BlockMatcher } from './block-matcher';
import { BlockMatchers } from './block-matcher';
import type { Snapshot } from './snapshot';
import { type FolderView, viewOf } from './snapshot';
import { TraceResolver } from './trace-resolver';

/** Of what arrived between two snapshots, only the latest are looked at. */
const MAX_BLOCKS = 256;
const MAX_TRACES = 4096;

export interface SnapshotRequest {
  readonly where: Condition;
  readonly from: Snapshot;
  readonly to: Snapshot;
  readonly limit: number;
}

export function newMatches(
  segments: OpenSegments,
  { where, from, to, limit }: SnapshotRequest,
): NewMatches {
  const blocks = new BlockMatchers(segments, where);
  const before = viewOf(segments, from);
  const arrivals = new Arrivals(blocks, where, before);
  const isWhole = arrivals.readUpTo(viewOf(segments, to));

  const filter = { ...ANY_SPAN, where, sort: 'newest' } as const;
  const then = new TraceResolver(blocks, before, filter);
  const now = new TraceResolver(blocks, viewOf(segments), filter);
  const traces: TraceSummary[] = [];
  const waiting = [...arrivals.traceIds];
  while (waiting.length > 0 && traces.length <= limit) {
    const current = now.resolveSome(waiting);
    waiting.splice(0, current.size);
    const matching = [...current.keys()].filter((traceId) => current.get(traceId));
    while (matching.length > 0) {
      const earlier = then.resolveSome(matching);
      matching.splice(0, earlier.size);
      for (const [traceId, old] of earlier) {
        if (!old) traces.push(current.get(traceId) as TraceSummary);
      }
    }
  }
  return newMatchesOf(traces, limit, isWhole);
}

/** The traces that may have come to match since a snapshot, latest arrival first. */
class Arrivals {
  readonly traceIds = new Set<string>();
  /** The spans of the snapshot's tail, which are met again once they are sealed into blocks. */
  readonly #old = new Set<string>();
  /** With a condition on the whole trace, any new span may be the one that makes it match. */
  readonly #takesAnySpan: boolean;

  constructor(
    private readonly blocks: BlockMatchers,
    private readonly where: Condition,
    private readonly before: FolderView,
  ) {
    this.#takesAnySpan = needsWholeTrace(where);
    for (const { block, rows } of before.segments[0]?.unindexed ?? []) {
      for (let row = 0; row < rows; row++) this.#old.add(identityOf(block, row));
    }
  }

  /** Returns false if there was too much. */
  readUpTo(view: FolderView): boolean {
    const { snapshot } = this.before;
    const expression = this.#takesAnySpan ? undefined : searchExpression(this.where);
    let blocksLeft = MAX_BLOCKS;
    for (const { number, lastBlockId, unindexed } of view.segments) {
      if (number < snapshot.segment) break;
      for (const { block, rows } of unindexed.toReversed()) {
        if (!this.#read(this.blocks.unindexed(block), rows)) return false;
      }
      const ids = this.blocks.segments.with(number, (segment) =>
        segment.latestBlocks(expression, lastBlockId, blocksLeft + 1),
      );
      for (const id of ids ?? []) {
        if (number === snapshot.segment && id <= snapshot.lastBlockId) break;
        if (blocksLeft-- === 0) return false;
        const matcher = this.blocks.sealed(number, id);
        if (matcher && !this.#read(matcher, matcher.block.spanCount)) return false;
      }
    }
    return true;
  }

  #read(matcher: BlockMatcher, rows: number): boolean {
    if (!this.#takesAnySpan && !matcher.mayMatch()) return true;
    for (let row = rows - 1; row >= 0; row--) {
      const traceId = matcher.block.traceId(row);
      if (this.traceIds.has(traceId) || !(this.#takesAnySpan || matcher.meets(row))) continue;
      if (this.#old.has(identityOf(matcher.block, row))) continue;
      if (this.traceIds.size === MAX_TRACES) return false;
      this.traceIds.add(traceId);
    }
    return true;
  }
}

function identityOf(block: Block, row: number): string {
  const kind = block.columns[Column.Kind][row];
  const key = copyKey(block.spanId(row), kind, block.startUs(row), block.durationUs(row));
  return block.traceId(row) + key;
}
