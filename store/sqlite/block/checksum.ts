import { createHash } from 'node:crypto';
import type { PackedBlock } from './layout';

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
