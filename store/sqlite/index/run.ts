import { endianness } from 'node:os';
import { DamageError } from '../segment/damage';
import { TERM_BITS } from './terms';

/**
 * The index is a sequence of runs, each for some consecutive blocks. A run is cut into pages by the
 * highest bits of the term, so a term is found by reading one page of each run. A page is a list of
 * 32-bit entries in no order: the term's other bits, and below them the block's offset in the run.
 *
 * So with 16 pages and 8 blocks from block 41, the term 0x2c000007 (its highest four bits are 11) in
 * block 46 is the entry `7 << 3 | 5` of page 11.
 */
export interface Run {
  readonly id: number;
  readonly firstBlock: number;
  /** It has 2^blockBits blocks and 2^pageBits pages. */
  readonly blockBits: number;
  readonly pageBits: number;
  readonly entries: number;
}

/** Terms, each with its block's offset in a run. */
export interface Postings {
  readonly terms: ArrayLike<number>;
  readonly offsets: ArrayLike<number>;
}

/** Small enough to fill SQLite's own pages well, and to be searched from end to end. */
const MAX_ENTRIES_PER_PAGE = 256;
const MAX_PAGE_BITS = 20;
const IS_BIG_ENDIAN = endianness() === 'BE';

export const SELECT_RUNS = `
  SELECT id, first_block AS firstBlock, block_bits AS blockBits, page_bits AS pageBits, entries
  FROM term_runs ORDER BY id`;

export function pageBitsFor(entries: number, blockBits: number): number {
  const bits = Math.ceil(Math.log2(entries / MAX_ENTRIES_PER_PAGE));
  return Math.max(0, Math.min(MAX_PAGE_BITS, bits), TERM_BITS + blockBits - 32);
}

export function pageOf(run: Run, term: number): number {
  return term >>> (TERM_BITS - run.pageBits);
}

/** In `term_pages`. Later runs have higher keys, so that table only ever grows at its end. */
export function pageKey(run: Run, page: number): number {
  return run.id * 2 ** MAX_PAGE_BITS + page;
}

export function toPages(run: Run, { terms, offsets }: Postings): Buffer[] {
  const ends = new Uint32Array(2 ** run.pageBits + 1);
  for (let index = 0; index < terms.length; index++) ends[pageOf(run, terms[index]) + 1]++;
  for (let page = 1; page < ends.length; page++) ends[page] += ends[page - 1];
  // Each now stands at its page's start, and moves to the end as the page is filled.
  const entries = new Uint32Array(terms.length);
  for (let index = 0; index < terms.length; index++) {
    const term = terms[index];
    entries[ends[pageOf(run, term)]++] = (restOf(run, term) << run.blockBits) | offsets[index];
  }
  const bytes = Buffer.from(entries.buffer);
  if (IS_BIG_ENDIAN) bytes.swap32();
  return Array.from({ length: ends.length - 1 }, (_, page) =>
    bytes.subarray(page === 0 ? 0 : 4 * ends[page - 1], 4 * ends[page]),
  );
}

export function entriesOf(page: unknown): Uint32Array {
  if (!Buffer.isBuffer(page) || page.length % 4 !== 0) {
    throw new DamageError('a page of its index is missing or cut short');
  }
  const aligned = page.byteOffset % 4 === 0 ? page : Buffer.from(new Uint8Array(page).buffer);
  if (IS_BIG_ENDIAN) aligned.swap32();
  return new Uint32Array(aligned.buffer, aligned.byteOffset, aligned.length / 4);
}

/** Adds the ids of the blocks that have the term, from the term's page. */
export function addBlocksWith(run: Run, page: Uint32Array, term: number, ids: number[]): void {
  const { blockBits, firstBlock } = run;
  const rest = restOf(run, term);
  for (let index = 0; index < page.length; index++) {
    if (page[index] >>> blockBits === rest) ids.push(firstBlock + blockOffsetOf(run, page[index]));
  }
}

export function termOfEntry(run: Run, page: number, entry: number): number {
  return (page << (TERM_BITS - run.pageBits)) | (entry >>> run.blockBits);
}

export function blockOffsetOf(run: Run, entry: number): number {
  return entry & ((1 << run.blockBits) - 1);
}

function restOf(run: Run, term: number): number {
  return term & ((1 << (TERM_BITS - run.pageBits)) - 1);
}
