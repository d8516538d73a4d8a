import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import { traceIdsOf } from '../generic/paging';
import { StoreError, type StoreListener } from '../store';
import { Block } from './block/block';
import type { PackedBlock } from './block/layout';
import { packPages } from './block/pack';
import {
  checkFormat,
  type FileFormat,
  isBlank,
  prepareAll,
  type Statements,
  stampFormat,
} from './database';
import { DamageError, isDamage } from './segment/damage';

/** Raise the version with any change to the schema or the block layout. */
const FORMAT: FileFormat = { applicationId: 0x53704c41 /* "SpLA" */, version: 2, noun: 'archive' };
/** How long to wait for another process's commit. */
const BUSY_TIMEOUT_MS = 10_000;

const SCHEMA = `
  CREATE TABLE blocks (
    id INTEGER PRIMARY KEY,
    span_count INTEGER NOT NULL,
    ids BLOB NOT NULL,
    deflated_body BLOB NOT NULL
  );
  CREATE TABLE spans (
    trace_id TEXT NOT NULL,
    span_id TEXT NOT NULL,
    block_id INTEGER NOT NULL,
    PRIMARY KEY (trace_id, span_id, block_id)
  ) WITHOUT ROWID;
`;

export function archivePath(dataFolder: string): string {
  return join(dataFolder, 'archive.sqlite');
}

/**
 * Only a writer makes the file; until then a reader gets undefined. Writes are rare, so it keeps
 * SQLite's rollback journal: at rest it is one file, and each commit is synced.
 */
export function openArchive(path: string, access: 'read' | 'write'): Database.Database | undefined {
  if (access === 'read' && !existsSync(path)) return undefined;
  let database: Database.Database | undefined;
  try {
    // Never read-only, or it could not roll back what a killed process left half done.
    database = new Database(path, { timeout: BUSY_TIMEOUT_MS });
    database.pragma('synchronous = EXTRA');
    if (access === 'write') database.transaction(createIfBlank).immediate(database);
    if (isBlank(database)) {
      database.close();
      return undefined;
    }
    checkFormat(database, path, FORMAT);
    return database;
  } catch (error) {
    database?.close();
    throw archiveError(access, path, error);
  }
}

function archiveError(access: 'read' | 'write', path: string, error: unknown): StoreError {
  if (error instanceof StoreError && !isDamage(error)) return error;
  const { message } = error as Error;
  if (isDamage(error)) {
    return new DamageError(
      `The archive ${path} is damaged: ${message.replace(/\.$/, '')}. Move it out of the data folder to start a new one.`,
    );
  }
  const advice =
    access === 'read'
      ? 'Check its permissions, or move it out of the data folder.'
      : 'Check that the data folder is writable and its disk has room.';
  return new StoreError(`Cannot ${access} the archive ${path}: ${message}. ${advice}`);
}

function createIfBlank(database: Database.Database): void {
  if (!isBlank(database)) return;
  stampFormat(database, FORMAT);
  database.exec(SCHEMA);
}

const QUERIES = {
  lastBlockId: 'SELECT ifnull(max(id), 0) FROM blocks',
  block: 'SELECT span_count AS spanCount, ids, deflated_body AS body FROM blocks WHERE id = ?',
  hasTrace: 'SELECT 1 FROM spans WHERE trace_id = ?',
  blocksOfTrace: 'SELECT DISTINCT block_id FROM spans WHERE trace_id = ? ORDER BY block_id',
  blocksOfSpan: 'SELECT block_id FROM spans WHERE trace_id = ? AND span_id = ? AND block_id <= ?',
  insertBlock: 'INSERT INTO blocks VALUES (NULL, ?, ?, ?)',
  insertSpan: 'INSERT OR IGNORE INTO spans VALUES (?, ?, ?)',
};

interface Connection {
  readonly database: Database.Database;
  readonly sql: Statements<typeof QUERIES>;
}

/**
 * The traces that are kept for good, which several processes may read and write. Blocks are only
 * ever added, so "up to this block id" names the archive as it was at one moment.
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
    const { database, sql } = this.#connect('write') as Connection;
    const addAll = database.transaction(() => {
      for (const packed of packPages(read())) {
        stampFormat(database, FORMAT); // an earlier version could not read the new block
        const body = deflateSync(packed.body);
        const blockId = sql.insertBlock.run(packed.spanCount, packed.ids, body).lastInsertRowid;
        for (const { traceId, spanId } of new Block(packed).spans()) {
          sql.insertSpan.run(traceId, spanId, blockId);
        }
      }
    });
    try {
      addAll.immediate();
    } catch (error) {
      throw archiveError('write', this.#path, error);
    }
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

  #connect(access: 'read' | 'write'): Connection | undefined {
    if (this.#connection) return this.#connection;
    const database = openArchive(this.#path, access);
    this.#connection = database && { database, sql: prepareAll(database, QUERIES) };
    return this.#connection;
  }
}

/** Compares by content, since two different spans may share an id. */
function without(spans: readonly Span[], others: readonly Span[]): Span[] {
  if (others.length === 0) return [...spans];
  const known = new Set(others.map(fingerprint));
  return spans.filter((span) => !known.has(fingerprint(span)));
}

function fingerprint(span: Span): string {
  return createHash('sha256')
    .update(encodeOtlpProtobuf([span]))
    .digest('base64');
}
