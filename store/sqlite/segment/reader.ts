import { inflateRawSync } from 'node:zlib';
import type { Database } from 'better-sqlite3';
import { asBuffer } from '../../../proto/value-text';
import type { Operation } from '../../store';
import type { StoreListener } from '../../store-events';
import type { TraceSort } from '../../trace-summary';
import { Block } from '../block/block';
import { isIntact, type StoredBlock } from '../block/checksum';
import { packEmptyBlock } from '../block/pack';
import { type Bounds, operationsOf } from '../block/summary';
import type { BlockSink } from '../trace-collector';
import { isDamage } from './damage';
import { openSegment, SELECT_TAIL } from './file';
import { prepareAll, type Statements } from './statements';
import { traceExpression } from './terms';

const OVERLAPS_BOUNDS = `
  max_start_us >= @minStartUs AND min_start_us <= @maxStartUs
  AND max_duration_us >= @minDurationUs AND min_duration_us <= @maxDurationUs`;

const INDEXED_BLOCKS = 'block_terms(@expression) CROSS JOIN blocks ON id = block_terms.rowid';

/** See `BlockRange`. */
const inRange = (bound: string, id = 'id'): string =>
  `${id} <= @lastId AND (${bound}, id) <= (@bound, @boundId) AND ${OVERLAPS_BOUNDS}`;

const QUERIES = {
  overlaps: 'SELECT 1 FROM segment WHERE max_start_us >= ? AND min_start_us <= ?',
  // From each service straight to the next, however many operations lie between.
  services: `
    WITH RECURSIVE found (service) AS (
      SELECT min(service) FROM operations
      UNION ALL
      SELECT (SELECT min(service) FROM operations WHERE service > found.service)
      FROM found WHERE service IS NOT NULL LIMIT ?)
    SELECT service FROM found WHERE service IS NOT NULL`,
  operations:
    'SELECT service, name, kind FROM operations WHERE service = ? ORDER BY name, kind LIMIT ?',
  tail: SELECT_TAIL,
  block:
    'SELECT span_count AS spanCount, checksum, ids, deflated_body AS body FROM block_data WHERE id = ?',
  lastBlockId: 'SELECT ifnull(max(id), 0) FROM blocks',
  blocksWithTerm: 'SELECT rowid FROM block_terms(?)',
  maxStartUs: 'SELECT ifnull(max_start_us, 0) FROM segment',
  latestBlocks: 'SELECT id FROM blocks WHERE id <= ? ORDER BY id DESC LIMIT ?',
  indexedLatestBlocks:
    'SELECT rowid FROM block_terms(?) WHERE rowid <= ? ORDER BY rowid DESC LIMIT ?',
  newest: `
    SELECT id, max_start_us AS bound FROM blocks WHERE ${inRange('max_start_us')}
    ORDER BY id DESC LIMIT @limit`,
  indexedNewest: `
    SELECT id, max_start_us AS bound FROM ${INDEXED_BLOCKS}
    WHERE ${inRange('max_start_us', 'block_terms.rowid')}
    ORDER BY block_terms.rowid DESC LIMIT @limit`,
  latestStart: `SELECT max(max_start_us) FROM blocks WHERE ${inRange('max_start_us')}`,
  slowest: `
    SELECT id, max_duration_us AS bound FROM blocks WHERE ${inRange('max_duration_us')}
    ORDER BY bound DESC, id DESC LIMIT @limit`,
  indexedSlowest: `
    SELECT id, max_duration_us AS bound FROM ${INDEXED_BLOCKS} WHERE ${inRange('max_duration_us')}
    ORDER BY bound DESC, id DESC LIMIT @limit`,
  candidates: `
    SELECT id, max_start_us AS maxStartUs FROM blocks WHERE ${OVERLAPS_BOUNDS}
    ORDER BY max_start_us DESC`,
  indexedCandidates: `
    SELECT id, max_start_us AS maxStartUs FROM ${INDEXED_BLOCKS}
    WHERE ${OVERLAPS_BOUNDS} ORDER BY max_start_us DESC`,
};

const EMPTY_BLOCK = new Block(packEmptyBlock());

export interface Candidate {
  readonly id: number;
  readonly maxStartUs: number;
}

export interface RankedBlock {
  readonly id: number;
  /** Its latest start, or its longest duration. */
  readonly bound: number;
}

/** The blocks up to an id that overlap the bounds, and rank no higher than a bound and an id. */
export interface BlockRange extends Bounds {
  readonly lastId: number;
  readonly bound: number;
  readonly boundId: number;
}

/** What a segment held at one moment. Blocks never change, and later ones get higher ids. */
export interface SegmentSnapshot {
  readonly lastBlockId: number;
  readonly tail: readonly Block[];
}

/**
 * Reads one segment, while another thread or process may be writing it. Spans only ever move from
 * the tail into a block, so whoever reads the tail first and the blocks after misses none.
 */
export class SegmentReader {
  readonly #database: Database;
  readonly #sql: Statements<typeof QUERIES>;

  /** @param checkpoint called before each block; it may throw to end the query */
  constructor(
    readonly path: string,
    private readonly report: StoreListener,
    private readonly checkpoint: () => void,
  ) {
    this.#database = openSegment(path, 'read');
    try {
      this.#sql = prepareAll(this.#database, QUERIES);
    } catch (error) {
      this.#database.close();
      throw error;
    }
  }

  /** At least the first `limit`. */
  services(limit: number): string[] {
    const inTail = this.tail().flatMap(operationsOf);
    const sealed = this.#sql.services.pluck().all(limit) as string[];
    return sealed.concat(inTail.map(({ service }) => service));
  }

  operations(service: string, limit: number): Operation[] {
    const inTail = this.tail().flatMap(operationsOf);
    const sealed = this.#sql.operations.all(service, limit) as Operation[];
    return sealed.concat(inTail.filter((operation) => operation.service === service));
  }

  collectTraces(collector: BlockSink): void {
    const { traceIds } = collector;
    // One snapshot, or spans that are sealed meanwhile would be collected twice. It is short, since
    // the writer's log grows for as long as it lasts, and the blocks that it names never change.
    const blockIds = new Set<number>();
    const tail = this.#database.transaction(() => {
      for (const traceId of traceIds) {
        this.checkpoint();
        const found = this.#sql.blocksWithTerm.pluck().all(traceExpression(traceId)) as number[];
        for (const id of found) blockIds.add(id);
      }
      return this.#tailRows();
    })();
    for (const id of [...blockIds].sort((a, b) => a - b)) collector.collect(this.block(id));
    const lowHalves = traceIds.map((traceId) => Buffer.from(traceId.slice(16), 'hex'));
    for (const row of tail) {
      const ids = asBuffer(row.ids);
      if (lowHalves.some((half) => ids.includes(half))) collector.collect(new Block(row));
    }
  }

  snapshot(): SegmentSnapshot {
    return this.#database.transaction(() => ({
      lastBlockId: this.#sql.lastBlockId.pluck().get() as number,
      tail: this.tail(),
    }))();
  }

  tail(): Block[] {
    return this.#tailRows().map((row) => new Block(row));
  }

  /** The blocks that meet the expression and overlap the bounds, latest start first. */
  candidates(expression: string | undefined, bounds: Bounds): Candidate[] {
    if (!this.#sql.overlaps.get(bounds.minStartUs, bounds.maxStartUs)) return [];
    const rows =
      expression === undefined
        ? this.#sql.candidates.all(bounds)
        : this.#sql.indexedCandidates.all({ ...bounds, expression });
    return rows as Candidate[];
  }

  /** Of any span in a block. */
  maxStartUs(): number {
    return this.#sql.maxStartUs.pluck().get() as number;
  }

  /** At least those up to an id that hold a span of one of the traces, in order of arrival. */
  blocksOfTraces(traceIds: readonly string[], lastId: number): number[] {
    const expression = traceIds.map(traceExpression).join(' OR ');
    const ids = this.#sql.blocksWithTerm.pluck().all(expression) as number[];
    return ids.filter((id) => id <= lastId);
  }

  /** Those up to an id that meet the expression, latest arrival first. */
  latestBlocks(expression: string | undefined, lastId: number, limit: number): number[] {
    const ids =
      expression === undefined
        ? this.#sql.latestBlocks.pluck().all(lastId, limit)
        : this.#sql.indexedLatestBlocks.pluck().all(expression, BigInt(lastId), limit);
    return ids as number[];
  }

  /** The slowest come by their bound. The newest come latest arrival first, which needs no sort. */
  rankedBlocks(
    sort: TraceSort,
    expression: string | undefined,
    range: BlockRange,
    limit: number,
  ): RankedBlock[] {
    const indexed = sort === 'newest' ? 'indexedNewest' : 'indexedSlowest';
    const statement = this.#sql[expression === undefined ? sort : indexed];
    // A number is bound as a double, and FTS seeks only to an integer.
    const lastId = BigInt(range.lastId);
    return statement.all({ ...range, lastId, expression, limit }) as RankedBlock[];
  }

  /** The highest bound among the newest. Undefined if the range has no block. */
  latestStart(range: BlockRange): number | undefined {
    return (this.#sql.latestStart.pluck().get(range) as number | null) ?? undefined;
  }

  /** One that is damaged is reported, and has no spans. */
  block(id: number): Block {
    this.checkpoint();
    let row: StoredBlock | undefined;
    try {
      row = this.#sql.block.get(id) as StoredBlock | undefined;
    } catch (error) {
      if (!isDamage(error)) throw error;
    }
    if (!row || !isIntact(row)) {
      this.#passOver(`block ${id}`);
      return EMPTY_BLOCK;
    }
    return new Block({ ...row, body: inflateRawSync(row.body, { chunkSize: 64 * 1024 }) });
  }

  close(): void {
    this.#database.close();
  }

  #tailRows(): StoredBlock[] {
    const rows = this.#sql.tail.all() as StoredBlock[];
    const intact = rows.filter(isIntact);
    if (intact.length < rows.length) this.#passOver('a row of the tail');
    return intact;
  }

  #passOver(what: string): void {
    this.report({
      type: 'damaged',
      part: 'block',
      path: this.path,
      reason: `${what} does not match its checksum`,
    });
  }
}
