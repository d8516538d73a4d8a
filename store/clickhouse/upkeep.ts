import type { StoreListener } from '../store';
import { DEFAULT_RETENTION_MS } from '../store';
import type { Connection } from './connection';
import { isPassing } from './faults';
import { migrate } from './schema/migrate';
import { applyRetention, retentionOf } from './schema/retention';

const INTERVAL_MS = 10_000;

/** Makes the tables as soon as the server answers, and then reports their size now and then. */
export class Upkeep {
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

  /** For when the tables turn out to be gone. */
  forget(): void {
    this.#prepared = undefined;
  }

  async run(): Promise<void> {
    try {
      await this.prepare();
      this.report({ type: 'size', bytes: await this.#measure() });
    } catch (error) {
      const type = isPassing(error) ? 'unavailable' : 'upkeep failed';
      if (!this.#isStopped) this.report({ type, reason: (error as Error).message });
    }
    if (!this.#isStopped) this.#timer = setTimeout(() => this.run(), INTERVAL_MS).unref();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  /** On a cluster, of one replica of each shard. */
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
