import { deflateRawSync } from 'node:zlib';
import type { Database } from 'better-sqlite3';
import type { Operation } from '../../store';
import { Block } from '../block/block';
import type { PackedBlock } from '../block/layout';
import { BLOCK_BYTES, BLOCK_SPANS, packBlocks } from '../block/pack';
import { boundsOf, operationsOf } from '../block/summary';
import { openSegment, SELECT_TAIL } from './file';
import { prepareAll, type Statements } from './statements';
import { termsOf } from './terms';

/** Every query reads the whole tail, so it is sealed at this many rows even if they are tiny. */
const MAX_TAIL_ROWS = 128;
const MAX_REMEMBERED_OPERATIONS = 20_000;
const DEFLATE_LEVEL = 3;

const QUERIES = {
  createdMs: 'SELECT created_ms FROM segment',
  sizeBytes: 'SELECT page_count * page_size FROM pragma_page_count, pragma_page_size',
  insertBounds:
    'INSERT INTO blocks VALUES (NULL, @minStartUs, @maxStartUs, @minDurationUs, @maxDurationUs)',
  widenSegment: `
    UPDATE segment SET min_start_us = min(ifnull(min_start_us, @minStartUs), @minStartUs),
                       max_start_us = max(ifnull(max_start_us, @maxStartUs), @maxStartUs)`,
  insertData: 'INSERT INTO block_data VALUES (?, ?, ?, ?)',
  insertTerms: 'INSERT INTO block_terms (rowid, terms) VALUES (?, ?)',
  insertOperation: 'INSERT OR IGNORE INTO operations VALUES (?, ?, ?)',
  insertTail: 'INSERT INTO tail VALUES (NULL, ?, ?, ?)',
  tailIsFull: `
    SELECT count(*) >= ${MAX_TAIL_ROWS} OR total(span_count) >= ${BLOCK_SPANS}
           OR total(length(body)) >= ${BLOCK_BYTES / 2} FROM tail`,
  selectTail: SELECT_TAIL,
  clearTail: 'DELETE FROM tail',
};

/**
 * Appends to one segment. A block of a good size is compressed and indexed at once. A small one
 * would compress badly and bloat the index, so it waits in the tail to be merged with others.
 */
export class SegmentWriter {
  readonly createdMs: number;
  readonly #database: Database;
  readonly #sql: Statements<typeof QUERIES>;
  /** Saves an insert for each operation of each block. */
  readonly #storedOperations = new Set<string>();

  constructor(path: string) {
    this.#database = openSegment(path, 'write');
    this.#sql = prepareAll(this.#database, QUERIES);
    this.createdMs = this.#sql.createdMs.pluck().get() as number;
  }

  get sizeBytes(): number {
    return this.#sql.sizeBytes.pluck().get() as number;
  }

  /** Commits all of the blocks, or none. */
  append(blocks: readonly PackedBlock[]): void {
    this.#commit(() => {
      for (const block of blocks) {
        if (block.spanCount >= BLOCK_SPANS / 2 || block.body.length >= BLOCK_BYTES / 4) {
          this.#seal(block);
        } else {
          this.#sql.insertTail.run(block.spanCount, block.ids, block.body);
          if (this.#sql.tailIsFull.pluck().get()) this.#sealTail();
        }
      }
    });
  }

  /** Leaves the segment as it will stay: no tail, and nothing in its write-ahead log. */
  finish(): void {
    this.#commit(() => this.#sealTail());
    this.#database.pragma('wal_checkpoint(TRUNCATE)');
  }

  close(): void {
    this.#database.close();
  }

  #commit(write: () => void): void {
    try {
      this.#database.transaction(write).immediate();
    } catch (error) {
      this.#storedOperations.clear(); // some may have been rolled back
      throw error;
    }
  }

  #sealTail(): void {
    const rows = this.#sql.selectTail.all() as PackedBlock[];
    for (const block of packBlocks(rows.flatMap((row) => new Block(row).spans())))
      this.#seal(block);
    this.#sql.clearTail.run();
  }

  #seal(packed: PackedBlock): void {
    const block = new Block(packed);
    const bounds = boundsOf(block);
    const operations = operationsOf(block);
    const id = this.#sql.insertBounds.run(bounds).lastInsertRowid;
    this.#sql.widenSegment.run(bounds);
    const deflated = deflateRawSync(packed.body, { level: DEFLATE_LEVEL });
    this.#sql.insertData.run(id, packed.spanCount, packed.ids, deflated);
    this.#sql.insertTerms.run(BigInt(id), termsOf(block, operations));
    for (const operation of operations) this.#storeOperation(operation);
  }

  #storeOperation({ service, name, kind }: Operation): void {
    const key = `${kind}${service.length}:${service}${name}`;
    if (this.#storedOperations.has(key)) return;
    this.#sql.insertOperation.run(service, name, kind);
    if (this.#storedOperations.size >= MAX_REMEMBERED_OPERATIONS) this.#storedOperations.clear();
    if (key.length < 512) this.#storedOperations.add(key);
  }
}
