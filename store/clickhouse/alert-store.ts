import { randomUUID } from 'node:crypto';
import { type AlertDocument, type AlertStore, NO_ALERT_DOCUMENT } from '../alert-store';
import type { ClickHouseAddress } from './address';
import { Connection } from './connection';

const INSERT =
  'INSERT INTO alert_state (name, revision, writer, document) FORMAT JSONCompactEachRow';
const SETTINGS = { max_execution_time: 10 };

/**
 * ClickHouse has no conditional write, but of several inserts with one deduplication token it keeps
 * only the first. So the token is the revision, and a writer reads back whose row was kept.
 * It creates no table; the span writer does.
 */
export class ClickHouseAlertStore implements AlertStore {
  readonly #connection: Connection;

  constructor(address: ClickHouseAddress) {
    this.#connection = new Connection(address);
  }

  async read(): Promise<AlertDocument> {
    return (await this.#latest<AlertDocument>('document AS text')) ?? NO_ALERT_DOCUMENT;
  }

  async replace(revision: number, text: string): Promise<boolean> {
    // The table forgets old tokens, so it would not refuse a writer that is far behind.
    if (((await this.#latest())?.revision ?? 0) !== revision) return false;
    const writer = randomUUID();
    const row = JSON.stringify(['alerts', revision + 1, writer, text]);
    await this.#connection.insert(INSERT, [Buffer.from(row)], `alerts-${revision + 1}`);
    return (await this.#latest())?.writer === writer;
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  async #latest<Row = { revision: number; writer: string }>(
    column = 'writer',
  ): Promise<Row | undefined> {
    const sql = `SELECT revision, ${column} FROM alert_state ORDER BY revision DESC LIMIT 1`;
    return (await this.#connection.rows<Row>(sql, {}, { settings: SETTINGS }))[0];
  }
}
