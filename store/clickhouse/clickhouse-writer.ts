import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Span } from '../../proto/span';
import type { StoreListener } from '../store';
import { type SpanWriter, StoreError } from '../store';
import type { ClickHouseAddress } from './address';
import { Counter } from './charts/counter';
import { Connection } from './connection';
import { isFault, isPassing } from './faults';
import { firstContact } from './first-contact';
import { InsertQueue } from './insert-queue';
import { encodeOutlines, encodeSpans } from './rows/encode';
import { OUTLINE_COLUMNS, SPAN_COLUMNS } from './schema/spans';
import { Upkeep } from './upkeep';

export interface ClickHouseWriterOptions {
  /** With none, tables that exist keep theirs: a writer that was not told must delete nothing. */
  readonly retentionMs: number | undefined;
  /** The least time from one insert to the next, unless that is full. */
  readonly insertIntervalMs: number;
}

const INSERT_SPANS = `INSERT INTO spans (${SPAN_COLUMNS}) FORMAT RowBinary`;
const INSERT_COUNTED = `INSERT INTO counted (${OUTLINE_COLUMNS}) FORMAT RowBinary`;
/** After these the senders are told to try again, well before they would give up waiting. */
const RETRY_PAUSES_MS = [100, 400, 1500];
const MAX_RETRYING_MS = 10_000;
const INSERTS_PER_COUNT = 8;
/** Nothing else bounds the spans that are only counted. */
const MAX_UNCOUNTED_BYTES = 64 * 1024 * 1024;

export async function openClickHouseWriter(
  address: ClickHouseAddress,
  { retentionMs, insertIntervalMs = 250 }: Partial<ClickHouseWriterOptions>,
  report: StoreListener = () => {},
): Promise<SpanWriter> {
  const connection = new Connection(address);
  const upkeep = new Upkeep(connection, retentionMs, report);
  await firstContact(upkeep.prepare()).catch(async (error) => {
    await connection.close();
    throw error;
  });
  void upkeep.run();
  const counter = new Counter(connection, INSERTS_PER_COUNT * insertIntervalMs, report);
  return new ClickHouseWriter(connection, upkeep, counter, insertIntervalMs);
}

class ClickHouseWriter implements SpanWriter {
  readonly #spans: InsertQueue;
  readonly #counted: InsertQueue;
  #closed = false;

  constructor(
    private readonly connection: Connection,
    private readonly upkeep: Upkeep,
    private readonly counter: Counter,
    intervalMs: number,
  ) {
    this.#spans = new InsertQueue((rows) => this.#insert(INSERT_SPANS, rows), intervalMs);
    this.#counted = new InsertQueue((rows) => this.#insert(INSERT_COUNTED, rows), intervalMs);
  }

  async write(spans: readonly Span[]): Promise<void> {
    if (this.#closed) throw new StoreError('The store is closed.');
    if (spans.length > 0) await this.#spans.add(encodeSpans(spans));
  }

  async count(spans: readonly Span[]): Promise<void> {
    if (this.#closed) throw new StoreError('The store is closed.');
    if (this.#counted.waitingBytes > MAX_UNCOUNTED_BYTES) {
      throw new StoreError('ClickHouse is too far behind to count more spans.');
    }
    if (spans.length > 0) await this.#counted.add(encodeOutlines(spans));
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.upkeep.stop();
    await Promise.all([this.#spans.close(), this.#counted.close()]);
    await this.counter.close();
    await this.connection.close();
  }

  /** An insert whose answer was lost may have been stored. Its token keeps a second try from that. */
  async #insert(sql: string, rows: Uint8Array[]): Promise<void> {
    let token = randomUUID();
    const deadlineMs = performance.now() + MAX_RETRYING_MS;
    for (let tries = 0; ; tries++) {
      try {
        await this.upkeep.prepare();
        await this.connection.insert(sql, rows, token);
        return this.counter.wake();
      } catch (error) {
        if (isFault(error, 'UNKNOWN_DATABASE', 'UNKNOWN_TABLE')) this.upkeep.forget();
        else if (!isPassing(error)) throw error;
        // A crash may keep the token and lose the rows. A copy does no harm, and a loss would.
        else if (error.wasRefused) token = randomUUID();
        if (tries === RETRY_PAUSES_MS.length || performance.now() > deadlineMs) throw error;
        await sleep(RETRY_PAUSES_MS[tries]);
      }
    }
  }
}
