import type { Block } from '../block/block';
import { BLOCK_SPANS } from '../block/pack';
import type { OpenSegments } from '../segment/open-segments';
import type { SegmentSnapshot } from '../segment/reader';
import type { BlockCounter } from './block-counter';
import type { Progress } from './writer';

const GONE: SegmentSnapshot = { lastBlockId: 0, tail: [] };

/**
 * Brings a new counter up to the end of the store, a block at a step. It first reads the latest
 * spans that were counted before, so that their parents, children and copies are still known. Each
 * step gives the progress that may be saved. Spans may be appended between steps; the last step
 * sees them all, and returns the prints of each row of the tail.
 */
export function* catchUp(
  segments: OpenSegments,
  numbers: () => number[],
  counter: BlockCounter,
  saved: Progress,
  recalledSpans: number,
): Generator<Progress, Progress & { tail: number[][] }> {
  const endOf = (number: number): SegmentSnapshot =>
    segments.with(number, (segment) => segment.snapshot()) ?? GONE;
  function* blocks(number: number, first: number, last: number): Generator<Block> {
    for (let id = first; id <= last; id++) {
      const block = segments.with(number, (segment) => segment.block(id));
      if (!block) return;
      yield block;
    }
  }

  const recalled: Iterable<Block>[] = [];
  let left = Math.ceil(recalledSpans / BLOCK_SPANS);
  for (const number of numbers()
    .filter((each) => each <= saved.segment)
    .reverse()) {
    if (left < 0) break;
    const { lastBlockId, tail } =
      number === saved.segment ? { lastBlockId: saved.block, tail: [] } : endOf(number);
    recalled.unshift(blocks(number, Math.max(1, lastBlockId - left + 1), lastBlockId), tail);
    left -= lastBlockId;
  }
  for (const some of recalled) {
    for (const block of some) {
      counter.recall(block);
      yield saved;
    }
  }
  if (left < 0) counter.horizon.noteOlder();

  if (saved.tailPrints.length > 0) {
    const prints = new Set(saved.tailPrints);
    const { lastBlockId, tail } = endOf(saved.segment);
    for (const some of [tail, blocks(saved.segment, saved.block + 1, lastBlockId)]) {
      for (const block of some) {
        counter.recall(block, prints);
        yield saved;
      }
    }
  }

  for (let progress = saved; ; ) {
    const { segment } = progress;
    const end = endOf(segment);
    if (progress.block < end.lastBlockId) {
      for (const block of blocks(segment, progress.block + 1, end.lastBlockId)) {
        counter.count(block);
        progress = { ...progress, block: progress.block + 1 };
        yield progress;
      }
      progress = { ...progress, block: end.lastBlockId };
      continue;
    }
    for (const block of end.tail) counter.count(block);
    const next = numbers().find((number) => number > segment);
    if (next === undefined) {
      const tail = end.tail.map((block) => counter.printsOf(block));
      return { ...progress, tailPrints: tail.flat(), tail };
    }
    progress = { segment: next, block: 0, tailPrints: [] };
  }
}

/** A power cut or a person may have taken spans away that were counted. Their numbers come again. */
export function withinStore(saved: Progress, segments: OpenSegments, numbers: number[]): Progress {
  const newest = numbers.at(-1) ?? 0;
  if (saved.segment < newest) return saved;
  const end = segments.with(newest, (segment) => segment.snapshot()) ?? GONE;
  if (saved.segment === newest && saved.block <= end.lastBlockId) return saved;
  return { segment: newest, block: end.lastBlockId, tailPrints: [] };
}
