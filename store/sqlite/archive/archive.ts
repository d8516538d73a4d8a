import { createHash } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import type { Database } from 'better-sqlite3';
import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import type { Span } from '../../../proto/span';
import type { StoreListener } from '../../store';
import { Block } from '../block/block';
import type { PackedBlock } from '../block/layout';
import { packBlocks } from '../block/pack';
import { DamageError, isDamage } from '../segment/damage';
import { prepareAll, type Statements } from '../segment/statements';
import { archiveError, archivePath, markAsCurrent, openArchive } from './file';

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
  readonly database: Database;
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

  /** Adds those of one trace's spans that it lacks. */
  add(spans: readonly Span[]): void {
    const { database, sql } = this.#connect('write') as Connection;
    const addMissing = database.transaction(() => {
      for (const packed of packBlocks(this.missing(spans, this.lastBlockId()))) {
        markAsCurrent(database);
        const body = deflateSync(packed.body);
        const blockId = sql.insertBlock.run(packed.spanCount, packed.ids, body).lastInsertRowid;
        for (const { traceId, spanId } of new Block(packed).spans()) {
          sql.insertSpan.run(traceId, spanId, blockId);
        }
      }
    });
    try {
      addMissing.immediate();
    } catch (error) {
      throw archiveError('write', this.#path, error);
    }
  }

  /** A trace's archived spans, and those of its stored ones that are not among them. */
  merge(traceId: string, stored: Span[]): Span[] {
    const archived = this.#unlessDamaged([], () => {
      const ids = this.#connect('read')?.sql.blocksOfTrace.pluck().all(traceId) ?? [];
      return (ids as number[]).flatMap((id) => this.#spansOf(id));
    });
    return archived.length === 0 ? stored : archived.concat(without(stored, archived));
  }

  /** The spans that no block up to this one holds. */
  missing(spans: readonly Span[], lastBlockId: number): Span[] {
    if (lastBlockId === 0) return [...spans];
    const { sql } = this.#connect('read') as Connection;
    const traceIds = [...new Set(spans.map(({ traceId }) => traceId))];
    const ids = this.#unlessDamaged([], () => {
      const archivedTraces = new Set(traceIds.filter((traceId) => sql.hasTrace.get(traceId)));
      return spans
        .filter(({ traceId }) => archivedTraces.has(traceId))
        .flatMap(({ traceId, spanId }) =>
          sql.blocksOfSpan.pluck().all(traceId, spanId, lastBlockId),
        );
    });
    return without(
      spans,
      [...new Set(ids as number[])].flatMap((id) => this.#spansOf(id)),
    );
  }

  /** 0 while it is empty. */
  lastBlockId(): number {
    return this.#unlessDamaged(0, () =>
      Number(this.#connect('read')?.sql.lastBlockId.pluck().get() ?? 0),
    );
  }

  /** The spans of each block up to this one. */
  *pages(lastBlockId: number): Generator<Span[]> {
    for (let id = 1; id <= lastBlockId; id++) yield this.#spansOf(id);
  }

  close(): void {
    this.#connection?.database.close();
  }

  /** It is never moved, since several processes share it. The segments are served without it. */
  #unlessDamaged<Result>(otherwise: Result, read: () => Result): Result {
    try {
      return read();
    } catch (error) {
      if (!isDamage(error)) throw error;
      this.report({
        type: 'damaged',
        part: 'archive',
        path: this.#path,
        reason: (error as Error).message,
      });
      return otherwise;
    }
  }

  /** A block that is damaged is reported, and has no spans. */
  #spansOf(blockId: number): Span[] {
    return this.#unlessDamaged([], () => {
      const row = this.#connection?.sql.block.get(blockId) as PackedBlock;
      try {
        return new Block({ ...row, body: inflateSync(row.body) }).spans();
      } catch (error) {
        throw new DamageError(`block ${blockId} cannot be read: ${(error as Error).message}`);
      }
    });
  }

  #connect(access: 'read' | 'write'): Connection | undefined {
    if (this.#connection) return this.#connection;
    const database = openArchive(this.#path, access);
    this.#connection = database && { database, sql: prepareAll(database, QUERIES) };
    return this.#connection;
  }
}

/** By content, since two different spans may share an id. */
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
