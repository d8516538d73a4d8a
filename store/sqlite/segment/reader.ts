import { inflateRawSync } from 'node:zlib';
import type { Database } from 'better-sqlite3';
import type { Span } from '../../../proto/span';
import { asBuffer } from '../../../proto/value-text';
import type { Operation } from '../../store';
import { Block } from '../block/block';
import type { PackedBlock } from '../block/layout';
import { type Bounds, operationsOf } from '../block/summary';
import { openSegment, SELECT_TAIL } from './file';
import { prepareAll, type Statements } from './statements';
import { traceExpression } from './terms';

const OVERLAPS_BOUNDS = `
  max_start_us >= @minStartUs AND min_start_us <= @maxStartUs
  AND max_duration_us >= @minDurationUs AND min_duration_us <= @maxDurationUs`;

const QUERIES = {
  overlaps: 'SELECT 1 FROM segment WHERE max_start_us >= ? AND min_start_us <= ?',
  services: 'SELECT DISTINCT service FROM operations',
  operations: 'SELECT service, name, kind FROM operations WHERE service = ?',
  tail: SELECT_TAIL,
  block: 'SELECT span_count AS spanCount, ids, deflated_body AS body FROM block_data WHERE id = ?',
  lastBlockId: 'SELECT ifnull(max(id), 0) FROM blocks',
  blocksWithTerm: 'SELECT rowid FROM block_terms(?)',
  candidates: `
    SELECT id, max_start_us AS maxStartUs FROM blocks WHERE ${OVERLAPS_BOUNDS}
    ORDER BY max_start_us DESC`,
  indexedCandidates: `
    SELECT id, max_start_us AS maxStartUs
    FROM block_terms(@expression) CROSS JOIN blocks ON id = block_terms.rowid
    WHERE ${OVERLAPS_BOUNDS} ORDER BY max_start_us DESC`,
};

export interface Candidate {
  readonly id: number;
  readonly maxStartUs: number;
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

  constructor(path: string) {
    this.#database = openSegment(path, 'read');
    this.#sql = prepareAll(this.#database, QUERIES);
  }

  services(): string[] {
    const inTail = this.tail().flatMap(operationsOf);
    const sealed = this.#sql.services.pluck().all() as string[];
    return sealed.concat(inTail.map(({ service }) => service));
  }

  operations(service: string): Operation[] {
    const inTail = this.tail().flatMap(operationsOf);
    const sealed = this.#sql.operations.all(service) as Operation[];
    return sealed.concat(inTail.filter((operation) => operation.service === service));
  }

  /** Adds this segment's spans to the list of each trace in the map. */
  collectTraces(traces: ReadonlyMap<string, Span[]>): void {
    // One snapshot, or spans that are sealed meanwhile would be collected twice.
    this.#database.transaction(() => {
      const blockIds = new Set<number>();
      for (const traceId of traces.keys()) {
        const found = this.#sql.blocksWithTerm.pluck().all(traceExpression(traceId)) as number[];
        for (const id of found) blockIds.add(id);
      }
      for (const id of [...blockIds].sort((a, b) => a - b)) collect(this.block(id), traces);

      const lowHalves = [...traces.keys()].map((traceId) => Buffer.from(traceId.slice(16), 'hex'));
      for (const row of this.#sql.tail.all() as PackedBlock[]) {
        const ids = asBuffer(row.ids);
        if (lowHalves.some((half) => ids.includes(half))) collect(new Block(row), traces);
      }
    })();
  }

  snapshot(): SegmentSnapshot {
    return this.#database.transaction(() => ({
      lastBlockId: this.#sql.lastBlockId.pluck().get() as number,
      tail: this.tail(),
    }))();
  }

  tail(): Block[] {
    return (this.#sql.tail.all() as PackedBlock[]).map((row) => new Block(row));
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

  block(id: number): Block {
    const row = this.#sql.block.get(id) as PackedBlock;
    return new Block({ ...row, body: inflateRawSync(row.body, { chunkSize: 64 * 1024 }) });
  }

  close(): void {
    this.#database.close();
  }
}

function collect(block: Block, traces: ReadonlyMap<string, Span[]>): void {
  for (let row = 0; row < block.spanCount; row++) {
    traces.get(block.traceId(row))?.push(block.span(row));
  }
}
