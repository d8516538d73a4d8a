import type { Database } from 'better-sqlite3';
import { prepareAll, type Statements } from '../database';
import { DamageError } from '../segment/damage';
import {
  blockOffsetOf,
  entriesOf,
  type Postings,
  pageBitsFor,
  pageKey,
  type Run,
  SELECT_RUNS,
  termOfEntry,
  toPages,
} from './run';

const MERGE_BITS = 3;
const MERGED_RUNS = 2 ** MERGE_BITS;
/** These bound the memory and the time of a merge, which holds up a commit. */
const MAX_BLOCK_BITS = 9;
const MAX_ENTRIES = 2 ** 20;

const QUERIES = {
  lastRuns: `${SELECT_RUNS} DESC LIMIT ${MERGED_RUNS}`,
  insertRun: 'INSERT INTO term_runs VALUES (NULL, ?, ?, ?, ?)',
  insertPage: 'INSERT INTO term_pages VALUES (?, ?)',
  pages: 'SELECT entries FROM term_pages WHERE key >= ? AND key < ? ORDER BY key',
  deleteRuns: 'DELETE FROM term_runs WHERE id >= ? AND id < ?',
  deletePages: 'DELETE FROM term_pages WHERE key >= ?',
};

/**
 * Each block gets a run of its own, and eight runs of one size are merged: into 8, 64 and at last
 * 512 blocks. So a term is written four times however large the segment gets.
 */
export class IndexWriter {
  readonly #sql: Statements<typeof QUERIES>;

  constructor(database: Database) {
    this.#sql = prepareAll(database, QUERIES);
  }

  /** Call it for each block in order, inside the transaction that stores it. */
  add(blockId: number, terms: readonly number[]): void {
    this.#insert(blockId, 0, { terms, offsets: new Uint8Array(terms.length) });
    for (let runs = this.#due(); runs; runs = this.#due()) {
      const postings = this.#read(runs);
      const [first] = runs;
      // Before the new pages are written, so that those reuse their space in the file.
      this.#sql.deletePages.run(pageKey(first, 0));
      const id = this.#insert(first.firstBlock, first.blockBits + MERGE_BITS, postings);
      this.#sql.deleteRuns.run(first.id, id);
    }
  }

  #due(): Run[] | undefined {
    const runs = (this.#sql.lastRuns.all() as Run[]).reverse();
    const [{ blockBits }] = runs;
    const areAlike = runs.every((run) => run.blockBits === blockBits);
    const fit = blockBits < MAX_BLOCK_BITS && entriesIn(runs) <= MAX_ENTRIES;
    return runs.length === MERGED_RUNS && areAlike && fit ? runs : undefined;
  }

  #read(runs: readonly Run[]): Postings {
    const terms = new Uint32Array(entriesIn(runs));
    const offsets = new Uint16Array(terms.length);
    let count = 0;
    for (const run of runs) {
      const firstOffset = run.firstBlock - runs[0].firstBlock;
      const pages = this.#sql.pages.pluck().all(pageKey(run, 0), pageKey(run, 2 ** run.pageBits));
      for (let page = 0; page < 2 ** run.pageBits; page++) {
        const entries = entriesOf(pages[page]);
        for (let index = 0; index < entries.length; index++) {
          terms[count] = termOfEntry(run, page, entries[index]);
          offsets[count++] = firstOffset + blockOffsetOf(run, entries[index]);
        }
      }
    }
    if (count !== terms.length) throw new DamageError('its index does not add up');
    return { terms, offsets };
  }

  #insert(firstBlock: number, blockBits: number, postings: Postings): number {
    const entries = postings.terms.length;
    const pageBits = pageBitsFor(entries, blockBits);
    const inserted = this.#sql.insertRun.run(firstBlock, blockBits, pageBits, entries);
    const run = { id: Number(inserted.lastInsertRowid), firstBlock, blockBits, pageBits, entries };
    toPages(run, postings).forEach((bytes, page) => {
      this.#sql.insertPage.run(pageKey(run, page), bytes);
    });
    return run.id;
  }
}

function entriesIn(runs: readonly Run[]): number {
  return runs.reduce((sum, { entries }) => sum + entries, 0);
}
