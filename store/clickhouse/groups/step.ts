import { setImmediate as nextTurn } from 'node:timers/promises';
import { sumOf } from '../../../analysis/aggregate';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { GroupCounter } from '../../groups/group-counter';
import { CHECKED_SECONDS, type Cursor, cursorOf, LATE_SECONDS, readCursor } from '../charts/cursor';
import { ONE_BLOCK, type Rollups, type Step, tokenOf } from '../charts/scheduler';
import { secondOf } from '../charts/schema';
import type { Connection, QueryOptions } from '../connection';
import { hasErrorType } from '../errors';
import { decodeTraces, type OutlineRow, outlinesOfStep, RowType } from './outline-pages';
import { GROUP_ROLLUP_COLUMNS, GROUPS_TABLE } from './schema';
import { encodeStep } from './step-rows';

export interface StepLimits {
  /** How much of the outlines is in memory at once. Of a trace that is larger, the latest spans count. */
  readonly pageBytes: number;
  /** A step whose counts grow past this starts again with half its batches, if it has several. */
  readonly countBytes: number;
}

const LIMITS: StepLimits = { pageBytes: 48 * 1024 * 1024, countBytes: 32 * 1024 * 1024 };
/** The process takes spans too, so counting gives way after this many rows. */
const ROWS_PER_TURN = 4096;

const INSERT = `INSERT INTO ${GROUPS_TABLE} (${GROUP_ROLLUP_COLUMNS}) FORMAT RowBinary`;
const SETTINGS = { ...ONE_BLOCK, max_insert_block_size: 2 ** 31 };

const batchAtSecond = (second: number): bigint => BigInt(Math.max(0, second)) << 64n;

/**
 * Counts failures and statements. Their roles have one definition, which is not in SQL. So a step reads
 * the traces that have grown, counts what has changed in them here, and inserts that with its cursor.
 */
export class GroupRollups implements Rollups {
  readonly title = 'The errors and the queries';
  readonly quietIntervals = 1;
  /** It lasts from step to step for its names, whose number it bounds. */
  readonly #counter = new GroupCounter();

  constructor(private readonly limits = LIMITS) {}

  /** The first step passes over the hours of outlines from before an upgrade, which have nothing to count. */
  async readCursor(connection: Connection, options: QueryOptions): Promise<Cursor> {
    const cursor = await readCursor(connection, options, GROUPS_TABLE);
    if (cursor.step > 0) return cursor;
    const [{ second }] = await connection.rows<{ second: number }>(
      `SELECT if(count() > 0, ${secondOf('min(batch)')}, toUInt32(now())) AS second
      FROM outlines WHERE marks != 0`,
      {},
      options,
    );
    return { ...cursor, horizon: String(batchAtSecond(second - LATE_SECONDS)) };
  }

  async takeStep(connection: Connection, step: Step, signal: AbortSignal): Promise<boolean> {
    try {
      return await this.#take(connection, step, signal);
    } catch (error) {
      if (hasErrorType(error, 'FUNCTION_THROW_IF_VALUE_IS_NON_ZERO')) return false;
      throw error;
    } finally {
      this.#counter.clear();
    }
  }

  async #take(connection: Connection, step: Step, signal: AbortSignal): Promise<boolean> {
    const { cursor, pending, author, attempt } = step;
    const [latest] = await connection.rows<{ step: number; batches: string[] }>(
      `SELECT step, CAST(done, 'Array(String)') AS batches FROM (${cursorOf(connection, GROUPS_TABLE)})`,
      {},
      { signal },
    );
    if (latest.step !== cursor.step) return false;
    const taken = [...latest.batches, ...pending.batches].map(BigInt);
    const outcome = await this.#count(connection, step, taken, signal);
    if (outcome === 'lacks batches') return false;
    if (outcome === 'too large') {
      this.#counter.clear();
      const batches = pending.batches.slice(0, pending.batches.length >> 1);
      return this.#take(connection, { ...step, pending: { ...pending, batches } }, signal);
    }

    const second = pending.nowSecond;
    const lastSecond = Number(taken[taken.length - 1] >> 64n);
    const reached = batchAtSecond(Math.min(lastSecond, second) - LATE_SECONDS);
    const horizon = greatest([reached, BigInt(cursor.horizon)]);
    const done = taken.filter((batch) => batch >= horizon);
    const next = { step: cursor.step + 1, author, second, horizon, done };
    const rows = encodeStep(this.#counter.lists(), next);
    await connection.insert(INSERT, [rows], tokenOf(cursor, attempt), {
      signal,
      settings: SETTINGS,
    });
    return true;
  }

  /** @param taken the batches past the horizon that are done once this step is */
  async #count(
    connection: Connection,
    { cursor: { step, horizon }, pending: { batches, nowSecond } }: Step,
    taken: readonly bigint[],
    signal: AbortSignal,
  ): Promise<'counted' | 'lacks batches' | 'too large'> {
    const { pageBytes, countBytes } = this.limits;
    const checkedFrom = batchAtSecond(nowSecond - CHECKED_SECONDS);
    const expected = taken.filter((batch) => batch >= checkedFrom).length;
    const [first, last] = [batches[0], String(greatest(taken))];
    const sql = outlinesOfStep(connection);
    let rowsThisTurn = 0;
    for (let fromTrace = 0; ; ) {
      const parameters = { step, horizon, batches, first, last, nowSecond, fromTrace };
      const answer = await connection.bytes(sql, parameters, { signal, maxBytes: pageBytes });
      const isCut = answer.length > pageBytes;
      const traces = decodeTraces(answer.subarray(0, pageBytes), isCut);
      const seen: OutlineRow[] = traces.next().value ?? [];
      if (sumOf(seen, ({ count }) => count) !== expected) return 'lacks batches';

      // The last trace of a page that is cut may go on, so it is left to the next page.
      let held: OutlineRow[] = [];
      let isAlone = true;
      for (const rows of traces) {
        isAlone &&= held.length === 0;
        this.#addTrace(held);
        held = rows;
        if (this.#counter.bytes > countBytes && batches.length > 1) return 'too large';
        rowsThisTurn += rows.length;
        if (rowsThisTurn < ROWS_PER_TURN) continue;
        rowsThisTurn = 0;
        await nextTurn();
      }
      if (!isCut || isAlone) this.#addTrace(held);
      if (!isCut) return 'counted';
      if (held.length === 0) throw new Error(`A span's names are longer than ${pageBytes} bytes.`);
      fromTrace = held[0].trace + Number(isAlone);
    }
  }

  /** @param rows the latest first */
  #addTrace(rows: readonly OutlineRow[]): void {
    const spans: OutlineRow[] = [];
    let countedCount = 0;
    for (let at = rows.length - 1; at >= 0; at--) {
      const row = rows[at];
      if (row.type === RowType.Traffic) {
        const minute = Math.round(row.startUs / MINUTE_US);
        this.#counter.addTraffic(minute, row.service, row.environment, row.count);
      } else spans.push(row);
      if (row.type === RowType.Counted) countedCount++;
    }
    if (spans.length > countedCount) this.#counter.addTrace(spans, countedCount);
  }
}

function greatest(batches: readonly bigint[]): bigint {
  let found = 0n;
  for (const batch of batches) if (batch > found) found = batch;
  return found;
}
