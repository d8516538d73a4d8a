import TinyQueue from 'tinyqueue';
import type { Condition, SpanFilter } from '../../../query-language/evaluate';
import type { TraceSort } from '../../../query-language/trace-summary';
import type { Bounds } from '../block/summary';
import type { Expression } from '../index/terms';
import type { OpenSegments } from '../segment/open-segments';
import type { SegmentReader } from '../segment/reader';
import type { FolderView } from './snapshot';

const FIRST_CHUNK = 64;
const MAX_CHUNK = 4096;
const ANY_ID = Number.MAX_SAFE_INTEGER;

/** Blocks are read in the order of these three, each from high to low. */
export interface BlockKey {
  /** No span in the block ranks higher. */
  readonly bound: number;
  readonly segment: number;
  readonly id: number;
}

interface Entry extends BlockKey {
  /** If set, the entry is a placeholder for the blocks of a segment that are not listed yet. */
  readonly unlisted?: { readonly lastId: number; readonly chunk: number };
}

interface BlockChoice {
  readonly sort: TraceSort;
  readonly expression: Expression | undefined;
  readonly bounds: Bounds;
}

/**
 * The blocks that may hold a match, best first over all segments. They are listed lazily, a chunk at a
 * time, so finding the newest costs the same however many older blocks there are.
 */
export class BlockQueue {
  readonly #heap = new TinyQueue<Entry>([], byKey);

  /** @param from the first block to give, where an earlier queue stopped */
  constructor(
    private readonly segments: OpenSegments,
    views: FolderView['segments'],
    private readonly choice: BlockChoice,
    private readonly from?: BlockKey,
  ) {
    for (const { number, lastBlockId, maxStartUs } of views) {
      if (lastBlockId === 0 || maxStartUs < choice.bounds.minStartUs) continue;
      const bound = choice.sort === 'newest' ? maxStartUs : Number.MAX_SAFE_INTEGER;
      const unlisted = { lastId: lastBlockId, chunk: FIRST_CHUNK };
      this.#heap.push({ ...this.#startIn(number, bound), unlisted });
    }
  }

  /** The next block, unless none is left that could hold a span of this rank or higher. */
  peek(rank = Number.NEGATIVE_INFINITY): BlockKey | undefined {
    for (let top = this.#heap.peek(); top && top.bound >= rank; top = this.#heap.peek()) {
      const { unlisted } = top;
      if (!unlisted) return top;
      const rest = this.#heap.pop() as Entry;
      this.segments.with(rest.segment, (reader) => this.#list(reader, rest, unlisted));
    }
    return undefined;
  }

  take(): BlockKey | undefined {
    return this.peek() && this.#heap.pop();
  }

  /** The highest key that a block of this segment may have. */
  #startIn(segment: number, bound: number): BlockKey {
    const { from } = this;
    if (!from || bound < from.bound) return { bound, segment, id: ANY_ID };
    if (segment === from.segment) return from;
    return { bound: from.bound, segment, id: segment < from.segment ? ANY_ID : 0 };
  }

  #list(reader: SegmentReader, rest: BlockKey, unlisted: NonNullable<Entry['unlisted']>): void {
    const { sort, expression, bounds } = this.choice;
    const { segment } = rest;
    const range = { ...bounds, bound: rest.bound, boundId: rest.id, lastId: unlisted.lastId };
    const listed = reader.rankedBlocks(sort, expression, range, unlisted.chunk);
    for (const { id, bound } of listed) this.#heap.push({ bound, segment, id });
    if (listed.length < unlisted.chunk) return;

    const chunk = Math.min(MAX_CHUNK, 4 * unlisted.chunk);
    const last = listed[listed.length - 1];
    if (sort === 'slowest') {
      const key = { bound: last.bound, segment, id: last.id - 1 };
      this.#heap.push({ ...key, unlisted: { ...unlisted, chunk } });
      return;
    }
    // These came in order of arrival, and an older block may hold a later span.
    const lastId = last.id - 1;
    const bound = reader.latestStart({ ...range, lastId });
    if (bound === undefined) return;
    const id = bound === rest.bound ? rest.id : ANY_ID;
    this.#heap.push({ bound, segment, id, unlisted: { lastId, chunk } });
  }
}

function byKey(a: BlockKey, b: BlockKey): number {
  return b.bound - a.bound || b.segment - a.segment || b.id - a.id;
}

const ANY_DURATION = [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER] as const;

/** Every span that passes the filter lies within these. */
export function boundsOfFilter({ where, fromUs, toUs }: SpanFilter): Bounds {
  const [minDurationUs, maxDurationUs] = durationsOf(where);
  return { minStartUs: fromUs, maxStartUs: toUs, minDurationUs, maxDurationUs };
}

function durationsOf(condition: Condition): readonly [least: number, most: number] {
  if (condition.type === 'duration') return [condition.minUs, condition.maxUs];
  if (condition.type !== 'all' && condition.type !== 'any') return ANY_DURATION;
  const [lower, upper] = condition.type === 'all' ? [Math.max, Math.min] : [Math.min, Math.max];
  const ranges = condition.of.map(durationsOf);
  if (ranges.length === 0) return ANY_DURATION;
  return ranges.reduce((a, b) => [lower(a[0], b[0]), upper(a[1], b[1])]);
}
