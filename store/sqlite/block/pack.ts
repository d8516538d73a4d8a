import { createHash } from 'node:crypto';
import type { Span } from '../../../proto/span';
import { spanBytes } from '../../../proto/span-size';
import type { PackedBlock } from './layout';
import { packBlock } from './write/packer';

/** Larger blocks compress better, but reading one span means inflating all of its block. */
export const BLOCK_SPANS = 512;
/** Spans with huge values make smaller blocks. One span is never split. */
export const BLOCK_BYTES = 1024 * 1024;

/** Packs spans, in order, into blocks of about equal size. Each block owns its memory. */
export function packBlocks(spans: readonly Span[]): PackedBlock[] {
  const parts = Math.max(1, Math.round(spans.length / BLOCK_SPANS));
  const size = Math.ceil(spans.length / parts);
  const blocks: PackedBlock[] = [];
  for (let start = 0; start < spans.length; start += size) {
    const part = spans.slice(start, start + size);
    addWithin(part, packBlock(part), blocks);
  }
  return blocks;
}

/** Like `packBlocks`, for more spans than should be decoded at once. */
export function* packPages(pages: Iterable<readonly Span[]>): Generator<PackedBlock> {
  let [spans, bytes]: [Span[], number] = [[], 0];
  for (const page of pages) {
    for (const span of page) {
      spans.push(span);
      bytes += spanBytes(span);
    }
    if (spans.length < BLOCK_SPANS && bytes < BLOCK_BYTES) continue;
    yield* packBlocks(spans);
    [spans, bytes] = [[], 0];
  }
  yield* packBlocks(spans);
}

/** What moves the blocks to another thread without a copy. Each must own its memory. */
export function memoryOf(blocks: readonly PackedBlock[]): ArrayBuffer[] {
  return blocks.flatMap(({ ids, body }) => [ids.buffer, body.buffer] as ArrayBuffer[]);
}

export function sizeOf({ ids, body }: PackedBlock): number {
  return ids.length + body.length;
}

/** Adds the block that these spans have made, or else its halves. */
function addWithin(spans: readonly Span[], block: PackedBlock, blocks: PackedBlock[]): void {
  if (sizeOf(block) <= BLOCK_BYTES || spans.length === 1) {
    blocks.push(block);
    return;
  }
  const half = Math.ceil(spans.length / 2);
  const halves = [spans.slice(0, half), spans.slice(half)];
  const packed = halves.map((each) => packBlock(each));
  // What the spans share, such as a huge resource, is in both halves, and would end up once per span.
  if (sizeOf(packed[0]) + sizeOf(packed[1]) > 1.5 * sizeOf(block)) blocks.push(block);
  else for (const at of [0, 1]) addWithin(halves[at], packed[at], blocks);
}

const HOUR_MS = 3_600_000;

/**
 * Like `packBlocks`, but spans from the far past or the future get blocks of their own. A search
 * picks blocks by their bounds in time, so one sender with a wrong clock would otherwise make every
 * search read every block.
 */
export function packBlocksByTime(spans: readonly Span[], nowMs: number): PackedBlock[] {
  const [fromNs, toNs] = [nowMs - 24 * HOUR_MS, nowMs + HOUR_MS].map(
    (time) => BigInt(time) * 1_000_000n,
  );
  const groups: Span[][] = [[], [], []];
  for (const span of spans) {
    if (span.startTimeNs < fromNs) groups[0].push(span);
    else groups[span.startTimeNs > toNs ? 2 : 1].push(span);
  }
  return groups.flatMap(packBlocks);
}

/** A block as a table holds it. SQLite checks its own structure, but not what a row contains. */
export interface StoredBlock extends PackedBlock {
  readonly checksum: number;
}

/** The first four bytes of SHA-1, which every Node 20 has and computes quickly. */
export function checksumOf({ spanCount, ids, body }: PackedBlock): number {
  return createHash('sha1')
    .update(`${spanCount} ${ids.length} `)
    .update(ids)
    .update(body)
    .digest()
    .readInt32BE();
}

export function isIntact(block: StoredBlock): boolean {
  const hasShape = block.ids instanceof Uint8Array && block.body instanceof Uint8Array;
  return hasShape && checksumOf(block) === block.checksum;
}
