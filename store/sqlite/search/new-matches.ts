import { type Condition, needsWholeTrace } from '../../../query-language/condition';
import { copyKey } from '../../../query-language/trace-facts';
import type { TraceSummary } from '../../../query-language/trace-summary';
import type { NewMatches } from '../../store';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { searchExpression } from '../index/terms';
import type { OpenSegments } from '../segment/open-segments';
import type { BlockMatcher } from './block-matcher';
import { type FolderView, viewOf } from './folder-view';
import type { Mark } from './mark';
import { OpenedBlocks } from './opened-blocks';
import { TraceResolver } from './trace-resolver';

/** Of what arrived between two marks, only the latest are looked at. */
const MAX_BLOCKS = 256;
const MAX_TRACES = 4096;

export interface MarkedRequest {
  readonly where: Condition;
  readonly from: Mark;
  readonly to: Mark;
  readonly limit: number;
}

export function newMatches(
  segments: OpenSegments,
  { where, from, to, limit }: MarkedRequest,
): NewMatches {
  const blocks = new OpenedBlocks(segments, where);
  const before = viewOf(segments, from);
  const arrivals = new Arrivals(blocks, where, before);
  const isWhole = arrivals.readUpTo(viewOf(segments, to));

  const filter = { where, fromUs: 0, toUs: Number.MAX_SAFE_INTEGER, sort: 'newest' } as const;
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
  return {
    traces: traces.slice(0, limit).sort((a, b) => a.match.startUs - b.match.startUs),
    skipped: !isWhole || traces.length > limit,
  };
}

/** The traces that a span which came after a mark may have made match, latest arrival first. */
class Arrivals {
  readonly traceIds = new Set<string>();
  /** The spans of the tail at that mark, which come by again when they are sealed. */
  readonly #old = new Set<string>();
  /** Any span at all may be what makes its trace long enough. */
  readonly #takesAnySpan: boolean;

  constructor(
    private readonly blocks: OpenedBlocks,
    private readonly where: Condition,
    private readonly before: FolderView,
  ) {
    this.#takesAnySpan = needsWholeTrace(where);
    for (const { block, rows } of before.segments[0]?.loose ?? []) {
      for (let row = 0; row < rows; row++) this.#old.add(identityOf(block, row));
    }
  }

  /** Returns false if there was too much. */
  readUpTo(view: FolderView): boolean {
    const { mark } = this.before;
    const expression = this.#takesAnySpan ? undefined : searchExpression(this.where);
    let blocksLeft = MAX_BLOCKS;
    for (const { number, lastBlockId, loose } of view.segments) {
      if (number < mark.segment) break;
      for (const { block, rows } of loose.toReversed()) {
        if (!this.#read(this.blocks.loose(block), rows)) return false;
      }
      const ids = this.blocks.segments.with(number, (segment) =>
        segment.latestBlocks(expression, lastBlockId, blocksLeft + 1),
      );
      for (const id of ids ?? []) {
        if (number === mark.segment && id <= mark.lastBlockId) break;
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
