import { hexToInt32 } from '../../../proto/ids';
import type { Block } from '../block/block';
import type { OpenSegments } from '../segment/open-segments';
import type { SegmentReader, SegmentState } from '../segment/reader';

/**
 * Names the spans that a data folder held at one moment, in a few bytes: every older segment, this
 * segment's blocks up to one, and what was then its tail.
 */
export interface Snapshot {
  readonly segment: number;
  readonly lastBlockId: number;
  readonly tail?: TailFingerprint;
}

/** Enough to find the tail's spans again after they have been sealed among later ones. */
interface TailFingerprint {
  readonly spanCount: number;
  readonly firstTraceId: string;
  readonly firstHash: number;
  /** The sum of the spans' hashes, which does not depend on their order. */
  readonly digest: number;
}

/** The first rows of a block. */
interface BlockPart {
  readonly block: Block;
  readonly rows: number;
}

const BEFORE_ALL: Snapshot = { segment: 0, lastBlockId: 0 };

function allRows(block: Block): BlockPart {
  return { block, rows: block.spanCount };
}

function snapshotOf(segment: number, { lastBlockId, tail }: SegmentState): Snapshot {
  if (tail.length === 0) return { segment, lastBlockId };
  const spanCount = tail.reduce((sum, block) => sum + block.spanCount, 0);
  const first = { firstTraceId: tail[0].traceId(0), firstHash: hashOf(tail[0], 0) };
  return {
    segment,
    lastBlockId,
    tail: { spanCount, ...first, digest: digestOf(tail.map(allRows)) },
  };
}

/**
 * Finds where the spans of a snapshot's tail are now. A tail grows at its end, and is sealed in order
 * into at most three consecutive blocks: for the far past, the present and the future. So a tail `a B
 * c` that grew by `D e` is in the blocks `a c e` and `B D`, and the digest tells how many rows of
 * each.
 */
function findTail(segment: SegmentReader, { lastBlockId, tail }: Snapshot): BlockPart[] {
  if (!tail) return [];
  const now = segment.state();
  const unsealed = firstRows(now.tail, tail.spanCount);
  if (digestOf(unsealed) === tail.digest) return unsealed;

  let bestGuess: BlockPart | undefined;
  for (const id of segment.blocksOfTraces([tail.firstTraceId], now.lastBlockId)) {
    if (id <= lastBlockId) continue;
    const block = segment.block(id);
    if (block.spanCount === 0 || hashOf(block, 0) !== tail.firstHash) continue;
    const alone = firstRows([block], tail.spanCount);
    if (digestOf(alone) === tail.digest) return alone;
    const near = [id - 2, id - 1, id, id + 1, id + 2]
      .filter((each) => each > lastBlockId && each <= now.lastBlockId)
      .map((each) => segment.block(each));
    for (let first = 0; first < near.length; first++) {
      const parts = splitTail(near.slice(first, first + 3), tail);
      if (parts) return parts;
    }
    bestGuess ??= allRows(block);
  }
  // Only damage leads here. A few spans too many are better than too few.
  return bestGuess ? [bestGuess] : unsealed;
}

function firstRows(blocks: readonly Block[], count: number): BlockPart[] {
  const parts: BlockPart[] = [];
  let left = count;
  for (const block of blocks) {
    if (left > 0) parts.push({ block, rows: Math.min(left, block.spanCount) });
    left -= block.spanCount;
  }
  return parts;
}

function splitTail(
  blocks: Block[],
  { spanCount, digest }: TailFingerprint,
): BlockPart[] | undefined {
  const [first, second = [0], third = [0]] = blocks.map(runningDigests);
  for (let a = 0; a < first.length; a++) {
    for (let b = 0; b < second.length && a + b <= spanCount; b++) {
      const c = spanCount - a - b;
      if (c < third.length && first[a] + second[b] + third[c] === digest) {
        return blocks.map((block, at) => ({ block, rows: [a, b, c][at] }));
      }
    }
  }
  return undefined;
}

function digestOf(parts: readonly BlockPart[]): number {
  return parts.reduce((sum, { block, rows }) => sum + runningDigests(block)[rows], 0);
}

/** For each number of rows, the digest of that many. */
function runningDigests(block: Block): number[] {
  const digests = [0];
  for (let row = 0; row < block.spanCount; row++) digests.push(digests[row] + hashOf(block, row));
  return digests;
}

function hashOf(block: Block, row: number): number {
  const spanId = block.spanId(row);
  const ids = [hexToInt32(block.traceId(row), 24), hexToInt32(spanId, 0), hexToInt32(spanId, 8)];
  let state = 0x811c9dc5;
  for (const word of [...ids, block.startUs(row) | 0]) {
    state = Math.imul(state ^ word, 0x85ebca6b);
    state = Math.imul(state ^ (state >>> 15), 0xc2b2ae35);
    state ^= state >>> 13;
  }
  return state >>> 0;
}

interface SegmentView {
  readonly number: number;
  readonly lastBlockId: number;
  /** No span of a block starts after this. */
  readonly maxStartUs: number;
  /** The spans of its tail, which are not in the index. */
  readonly unindexed: readonly BlockPart[];
}

/** A data folder as it was at a snapshot, whatever has been written since. */
export interface FolderView {
  readonly snapshot: Snapshot;
  /** Newest first. */
  readonly segments: readonly SegmentView[];
}

/** @param requested by default, the current snapshot */
export function viewOf(segments: OpenSegments, requested?: Snapshot): FolderView {
  let snapshot = requested;
  const views: SegmentView[] = [];
  segments.each((segment, number) => {
    if (snapshot && number > snapshot.segment) return;
    if (number === requested?.segment) {
      const unindexed = findTail(segment, requested);
      const { lastBlockId } = requested;
      views.push({ number, lastBlockId, maxStartUs: segment.maxStartUs(), unindexed });
      return;
    }
    // An older segment has a tail only if it was closed after an error, and that tail never changes.
    const state = segment.state();
    snapshot ??= snapshotOf(number, state);
    const { lastBlockId } = state;
    const unindexed = state.tail.map(allRows);
    views.push({ number, lastBlockId, maxStartUs: segment.maxStartUs(), unindexed });
  });
  return { snapshot: snapshot ?? BEFORE_ALL, segments: views };
}

export function currentSnapshot(segments: OpenSegments): Snapshot {
  for (const number of segments.list()) {
    const state = segments.with(number, (segment) => segment.state());
    if (state) return snapshotOf(number, state);
  }
  return BEFORE_ALL;
}
