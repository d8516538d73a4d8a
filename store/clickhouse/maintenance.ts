import { DEFAULT_RETENTION_MS, type StoreListener } from '../store';
import type { Connection } from './connection';
import { hasErrorType, isRetryable } from './errors';
import { fullName, lifetimeOf, onCluster, storedName } from './schema/declarations';
import { migrate } from './schema/migrate';
import { TABLES } from './schema/migrations';

const INTERVAL_MS = 10_000;

/** Creates the tables as soon as the server answers, and then reports their size periodically. */
export class Maintenance {
  #prepared: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    private readonly connection: Connection,
    private readonly retentionMs: number | undefined,
    private readonly report: StoreListener,
  ) {}

  /** Resolves once the tables are fit for inserts. After a failure, the next call tries again. */
  prepare(): Promise<void> {
    this.#prepared ??= this.#migrate().catch((error) => {
      this.forget();
      throw error;
    });
    return this.#prepared;
  }

  /** Call it when the tables turn out to be gone, so that they are created again. */
  forget(): void {
    this.#prepared = undefined;
  }

  async run(): Promise<void> {
    try {
      await this.prepare();
      this.report({ type: 'size', bytes: await this.#measure() });
    } catch (error) {
      const type = isRetryable(error) ? 'unavailable' : 'maintenance failed';
      if (!this.#isStopped) this.report({ type, reason: (error as Error).message });
    }
    if (!this.#isStopped) this.#timer = setTimeout(() => this.run(), INTERVAL_MS).unref();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  /** On a cluster, it measures one replica of each shard. */
  async #measure(): Promise<number> {
    const { cluster, database } = this.connection.address;
    const tables = cluster ? `cluster('${cluster}', system.tables)` : 'system.tables';
    const [{ bytes }] = await this.connection.rows<{ bytes: number | null }>(
      `SELECT sum(total_bytes) AS bytes FROM ${tables}
      WHERE database = {database:String} AND engine LIKE '%MergeTree'`,
      { database },
    );
    return bytes ?? 0;
  }

  async #migrate(): Promise<void> {
    const { connection } = this;
    const retentionMs = this.retentionMs ?? (await retentionOf(connection)) ?? DEFAULT_RETENTION_MS;
    await migrate(connection, retentionMs);
    if (this.retentionMs !== undefined) await applyRetention(connection, retentionMs);
    this.report({ type: 'retention', retentionMs });
  }
}

/** Changes the TTL of each table where it differs. The server then drops what has expired. */
export async function applyRetention(connection: Connection, retentionMs: number): Promise<void> {
  const { address } = connection;
  const lifetime = lifetimeOf(retentionMs);
  const ttls = await ttlsOf(connection);
  for (const table of TABLES) {
    if (!table.expiresFrom) continue;
    const name = storedName(table, address);
    const ttl = ttls.get(name);
    if (lifetime ? ttl?.includes(lifetime) : ttl === undefined) continue;
    const change = lifetime ? `MODIFY TTL ${table.expiresFrom} + ${lifetime}` : 'REMOVE TTL';
    await connection
      .command(`ALTER TABLE ${fullName(name, address)}${onCluster(address)} ${change}`)
      .catch((error) => {
        // Another process has just removed it.
        if (lifetime || !hasErrorType(error, 'BAD_ARGUMENTS')) throw error;
      });
  }
}

/** The retention of the `spans` table. Undefined if that does not exist yet. */
async function retentionOf(connection: Connection): Promise<number | undefined> {
  const name = storedName({ table: 'spans' }, connection.address);
  const ttls = await ttlsOf(connection);
  if (!ttls.has(name)) return undefined;
  const seconds = /toIntervalSecond\((\d+)\)/.exec(ttls.get(name) ?? '')?.[1];
  return seconds ? Number(seconds) * 1000 : Number.POSITIVE_INFINITY;
}

/** The TTL clause of each table, by its name without the database. */
async function ttlsOf(connection: Connection): Promise<Map<string, string | undefined>> {
  const tables = await connection
    .rows<{ name: string; engine: string }>(
      'SELECT name, engine_full AS engine FROM system.tables WHERE database = {database:String}',
      { database: connection.address.database },
    )
    .catch((error) => {
      if (hasErrorType(error, 'UNKNOWN_DATABASE')) return [];
      throw error;
    });
  return new Map(
    tables.map(({ name, engine }) => [name, / TTL (.*?)( SETTINGS |$)/s.exec(engine)?.[1]]),
  );
}
