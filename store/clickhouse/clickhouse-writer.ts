import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Span } from '../../proto/span';
import { backoffMs } from '../../service/backoff';
import { GroupCommit } from '../../service/group-commit';
import { type SpanWriter, StoreError, type StoreListener } from '../store';
import type { ClickHouseAddress } from './address';
import { RollupScheduler } from './charts/scheduler';
import { CHART_ROLLUPS } from './charts/step';
import { Connection } from './connection';
import { awaitFirstAttempt, hasErrorType, isRetryable } from './errors';
import { GroupRollups } from './groups/step';
import { Maintenance } from './maintenance';
import { encodeLinks, encodeOutlines, encodeSpans } from './rows/encode';
import { GroupColumnWriter } from './rows/group-columns';
import { COUNTED_COLUMNS, GROUP_COLUMNS, SPAN_COLUMNS } from './schema/spans';

export interface ClickHouseWriterOptions {
  /** If undefined, existing tables keep their retention, so that a default never deletes data. */
  readonly retentionMs: number | undefined;
  /** The least time from one insert to the next, unless that is full. */
  readonly insertIntervalMs: number;
}

const INSERT_SPANS = `INSERT INTO spans (${SPAN_COLUMNS}, ${GROUP_COLUMNS}) FORMAT RowBinary`;
const INSERT_COUNTED = `INSERT INTO counted (${COUNTED_COLUMNS}) FORMAT RowBinary`;
const MAX_INSERT_BYTES = 32 * 1024 * 1024;
const BACKOFF = { firstMs: 300, maxMs: 1200 };
/** After this many, senders get a retryable error, well before they would time out. */
const MAX_RETRIES = 3;
const MAX_RETRYING_MS = 10_000;
const INSERTS_PER_COUNT = 8;
/** The later a trace is grouped, the more of it has come, and the less is read twice. */
const INSERTS_PER_GROUPING = 40;
/** Nothing else bounds the spans that are only counted. */
const MAX_UNCOUNTED_BYTES = 64 * 1024 * 1024;

export async function openClickHouseWriter(
  address: ClickHouseAddress,
  { retentionMs, insertIntervalMs = 250 }: Partial<ClickHouseWriterOptions>,
  report: StoreListener = () => {},
): Promise<SpanWriter> {
  const connection = new Connection(address);
  const maintenance = new Maintenance(connection, retentionMs, report);
  await awaitFirstAttempt(connection, maintenance.prepare());
  void maintenance.run();
  const schedulers = [
    new RollupScheduler(connection, CHART_ROLLUPS, INSERTS_PER_COUNT * insertIntervalMs, report),
    new RollupScheduler(
      connection,
      new GroupRollups(),
      INSERTS_PER_GROUPING * insertIntervalMs,
      report,
    ),
  ];

  /** An insert whose response was lost may have been stored. Its token makes the retry idempotent. */
  async function insert(sql: string, rows: Uint8Array[]): Promise<void> {
    let token = randomUUID();
    const deadlineMs = performance.now() + MAX_RETRYING_MS;
    for (let tries = 0; ; tries++) {
      try {
        await maintenance.prepare();
        await connection.insert(sql, rows, token);
        for (const scheduler of schedulers) scheduler.wake();
        return;
      } catch (error) {
        if (hasErrorType(error, 'UNKNOWN_DATABASE', 'UNKNOWN_TABLE')) maintenance.forget();
        else if (!isRetryable(error)) throw error;
        // A crash may keep the token and lose the rows. A duplicate is better than a loss.
        else if (error.wasRefused) token = randomUUID();
        if (tries === MAX_RETRIES || performance.now() > deadlineMs) throw error;
        await sleep(backoffMs(BACKOFF, tries + 1));
      }
    }
  }

  // Each insert makes a part that the server must merge, so small ones are spaced out.
  const [stored, counted] = [INSERT_SPANS, INSERT_COUNTED].map(
    (sql) =>
      new GroupCommit<Uint8Array>({
        commit: (rows) => insert(sql, rows),
        sizeOf: (rows) => rows.length,
        maxSize: MAX_INSERT_BYTES,
        minIntervalMs: insertIntervalMs,
      }),
  );
  async function countLinks(spans: readonly Span[]): Promise<void> {
    const rows = encodeLinks(spans);
    if (rows.length > 0) await counted.add(rows);
  }

  let isClosed = false;
  return {
    async write(spans) {
      if (isClosed) throw new StoreError('The store is closed.');
      if (spans.length === 0) return;
      const rows = encodeSpans(spans, new GroupColumnWriter());
      await Promise.all([stored.add(rows), countLinks(spans)]);
    },
    async count(spans) {
      if (isClosed) throw new StoreError('The store is closed.');
      if (counted.waitingSize > MAX_UNCOUNTED_BYTES) {
        throw new StoreError('ClickHouse is too far behind to count more spans.');
      }
      if (spans.length > 0)
        await Promise.all([counted.add(encodeOutlines(spans)), countLinks(spans)]);
    },
    async close() {
      isClosed = true;
      maintenance.stop();
      await Promise.all([stored.flush(), counted.flush()]);
      await Promise.all(schedulers.map((scheduler) => scheduler.close()));
      await connection.close();
    },
  };
}
