import { NewestTraces } from '../../newest-traces';
import { type Condition, meets, type SpanFilter, type TraceSearch } from '../../search';
import type { Block } from '../block/block';
import type { Bounds } from '../block/summary';
import type { SegmentReader } from './reader';
import { searchExpression } from './terms';

/**
 * One search over any number of segments, which it is given newest first. Blocks overlap in time,
 * because spans arrive late, so a full page is not the end: it stops at the first block whose
 * latest span is older than the whole page.
 */
export class SegmentSearch {
  readonly #newest: NewestTraces;
  readonly #expression: string | undefined;
  /** What a match must lie within. The earliest start rises as the page fills. */
  readonly #bounds: Bounds;

  constructor(private readonly search: TraceSearch) {
    this.#newest = new NewestTraces(search.limit);
    this.#expression = searchExpression(search.where);
    this.#bounds = boundsOfFilter(search);
  }

  scan(segment: SegmentReader): void {
    const bounds = this.#bounds;
    for (const block of segment.tail().reverse()) this.#scanBlock(block);
    for (const { id, maxStartUs } of segment.candidates(this.#expression, bounds)) {
      if (maxStartUs < bounds.minStartUs) return;
      this.#scanBlock(segment.block(id));
    }
  }

  traceIds(): string[] {
    return this.#newest.traceIds();
  }

  #scanBlock(block: Block): void {
    const bounds = this.#bounds;
    for (let row = block.spanCount - 1; row >= 0; row--) {
      const startUs = block.startUs(row);
      const durationUs = block.durationUs(row);
      if (startUs < bounds.minStartUs || startUs > bounds.maxStartUs) continue;
      if (durationUs < bounds.minDurationUs || durationUs > bounds.maxDurationUs) continue;
      const traceId = block.traceId(row);
      if (this.#newest.wants(traceId, startUs) && meets(block.span(row), this.search.where)) {
        this.#newest.offer(traceId, startUs);
      }
    }
    this.#newest.settle();
    bounds.minStartUs = Math.max(bounds.minStartUs, this.#newest.cutoffUs);
  }
}

export function boundsOfFilter({ where, fromUs, toUs }: SpanFilter): Bounds {
  const bounds = {
    minStartUs: fromUs,
    maxStartUs: toUs,
    minDurationUs: Number.MIN_SAFE_INTEGER,
    maxDurationUs: Number.MAX_SAFE_INTEGER,
  };
  narrowDuration(bounds, where);
  return bounds;
}

function narrowDuration(bounds: Bounds, condition: Condition): void {
  if (condition.type === 'all') {
    for (const part of condition.of) narrowDuration(bounds, part);
  } else if (condition.type === 'duration') {
    bounds.minDurationUs = Math.max(bounds.minDurationUs, condition.minUs);
    bounds.maxDurationUs = Math.min(bounds.maxDurationUs, condition.maxUs);
  }
}
