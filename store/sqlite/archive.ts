import { createHash } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import type Database from 'better-sqlite3';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import { traceIdsOf } from '../generic/paging';
import type { SortKey } from '../sort-key';
import type { ArchivePageRequest, StoreListener } from '../store';
import { archiveError, archivePath, FORMAT, openArchive, shrink } from './archive-file';
import { Block } from './block/block';
import type { PackedBlock } from './block/layout';
import { packPages } from './block/pack';
import { packBlock } from './block/write/packer';
import { prepareAll, type Statements, stampFormat } from './database';
import { DamageError, isDamage } from './segment/damage';

const QUERIES = {
  lastBlockId: 'SELECT ifnull(max(id), 0) FROM blocks',
  block: 'SELECT span_count AS spanCount, ids, deflated_body AS body FROM blocks WHERE id = ?',
  hasTrace: 'SELECT 1 FROM spans WHERE trace_id = ?',
  blocksOfTrace: 'SELECT DISTINCT block_id FROM spans WHERE trace_id = ? ORDER BY block_id',
  blocksOfSpan: 'SELECT block_id FROM spans WHERE trace_id = ? AND span_id = ? AND block_id <= ?',
  traces: `SELECT trace_id AS traceId, min(block_id) AS rank FROM spans GROUP BY trace_id
    HAVING rank < ? ORDER BY rank DESC LIMIT ?`,
  putBlock: 'INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?)',
  insertSpan: 'INSERT OR IGNORE INTO spans VALUES (?, ?, ?)',
  deleteSpans: 'DELETE FROM spans WHERE trace_id = ?',
};

interface Connection {
  readonly database: Database.Database;
  readonly sql: Statements<typeof QUERIES>;
}

/**
 * The traces that are kept past retention, which several processes may read and write. No block id
 * is used twice, so "up to this block id" leaves out all that was archived after one moment.
 */
export class Archive {
  readonly #path: string;
  #connection: Connection | undefined;

  constructor(
    dataFolder: string,
    private readonly report: StoreListener,
  ) {
    this.#path = archivePath(dataFolder);
  }

  /** Adds spans of one trace in one commit. `read` is called once no other process can add any. */
  add(read: () => Iterable<readonly Span[]>): void {
    this.#commit((connection) => {
      for (const packed of packPages(read())) {
        const blockId = putBlock(connection, packed);
        for (const { traceId, spanId } of new Block(packed).spans()) {
          connection.sql.insertSpan.run(traceId, spanId, blockId);
        }
      }
    });
  }

  /** Its blocks are emptied and not deleted, because readers take a gap in the ids for damage. */
  remove(traceId: string): boolean {
    if (!this.has(traceId)) return false;
    this.#commit((connection) => {
      const { blocksOfTrace, deleteSpans } = connection.sql;
      const ids = blocksOfTrace.pluck().all(traceId) as number[];
      for (const id of ids) putBlock(connection, packBlock([]), id);
      deleteSpans.run(traceId);
    });
    shrink((this.#connection as Connection).database);
    return true;
  }

  has(traceId: string): boolean {
    return this.#unlessDamaged(false, () => !!this.#connect('read')?.sql.hasTrace.get(traceId));
  }

  /** A trace's rank is the id of its first block, so no two have the same. */
  list({ after, limit }: ArchivePageRequest): SortKey[] {
    const below = after?.rank ?? Number.MAX_SAFE_INTEGER;
    return this.#unlessDamaged([], () => {
      return (this.#connect('read')?.sql.traces.all(below, limit) ?? []) as SortKey[];
    });
  }

  /** The ids of a trace's blocks, in order. Each holds spans of that trace alone. */
  blocksOf(traceId: string): number[] {
    return this.#unlessDamaged([], () => {
      return (this.#connect('read')?.sql.blocksOfTrace.pluck().all(traceId) ?? []) as number[];
    });
  }

  /** A block that is damaged is reported, and has no spans. */
  spansOf(blockId: number): Span[] {
    return this.#unlessDamaged([], () => {
      const row = this.#connection?.sql.block.get(blockId) as PackedBlock;
      try {
        return new Block({ ...row, body: inflateSync(row.body) }).spans();
      } catch (error) {
        throw new DamageError(`block ${blockId} cannot be read: ${(error as Error).message}`);
      }
    });
  }

  /** The spans that no block up to this one holds. */
  missing(spans: readonly Span[], lastBlockId: number): Span[] {
    if (lastBlockId === 0) return [...spans];
    const { sql } = this.#connect('read') as Connection;
    const ids = this.#unlessDamaged([], () => {
      const archived = new Set(traceIdsOf(spans).filter((traceId) => sql.hasTrace.get(traceId)));
      return spans
        .filter(({ traceId }) => archived.has(traceId))
        .flatMap((span) => sql.blocksOfSpan.pluck().all(span.traceId, span.spanId, lastBlockId));
    });
    const held = [...new Set(ids as number[])].flatMap((id) => this.spansOf(id));
    return without(spans, held);
  }

  /** 0 while it is empty. */
  lastBlockId(): number {
    return this.#unlessDamaged(0, () =>
      Number(this.#connect('read')?.sql.lastBlockId.pluck().get() ?? 0),
    );
  }

  /** The spans of each block up to this one. */
  *pages(lastBlockId: number): Generator<Span[]> {
    for (let id = 1; id <= lastBlockId; id++) yield this.spansOf(id);
  }

  close(): void {
    this.#connection?.database.close();
  }

  /** A damaged archive is skipped and never moved, since several processes share it. */
  #unlessDamaged<Result>(otherwise: Result, read: () => Result): Result {
    try {
      return read();
    } catch (error) {
      if (!isDamage(error)) throw error;
      const reason = (error as Error).message;
      this.report({ type: 'damaged', part: 'archive', path: this.#path, reason });
      return otherwise;
    }
  }

  #commit(change: (connection: Connection) => void): void {
    const connection = this.#connect('write') as Connection;
    try {
      connection.database.transaction(change).immediate(connection);
    } catch (error) {
      throw archiveError('write', this.#path, error);
    }
  }

  #connect(access: 'read' | 'write'): Connection | undefined {
    if (this.#connection) return this.#connection;
    const database = openArchive(this.#path, access);
    this.#connection = database && { database, sql: prepareAll(database, QUERIES) };
    return this.#connection;
  }
}

/** Returns the block's id, which is the next one if none is given. */
function putBlock(
  { database, sql }: Connection,
  packed: PackedBlock,
  id?: number,
): number | bigint {
  stampFormat(database, FORMAT); // an earlier version could not read the new block
  const { spanCount, ids, body } = packed;
  return sql.putBlock.run(id ?? null, spanCount, ids, deflateSync(body)).lastInsertRowid;
}

/** Compares by content, since two different spans may share an id. */
function without(spans: readonly Span[], others: readonly Span[]): Span[] {
  if (others.length === 0) return [...spans];
  const known = new Set(others.map(fingerprint));
  return spans.filter((span) => !known.has(fingerprint(span)));
}

export function fingerprint(span: Span): string {
  return createHash('sha256')
    .update(encodeOtlpProtobuf([span]))
    .digest('base64');
}
