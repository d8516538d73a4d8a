import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MINUTE_US, OTHERS } from '../../../analysis/graph/chart-types';
import { type Span, SpanKind } from '../../../proto/span';
import { readCursor, readPending } from '../../../store/clickhouse/charts/cursor';
import { batchAt } from '../../../store/clickhouse/charts/schema';
import { takeStep } from '../../../store/clickhouse/charts/step';
import type { Connection } from '../../../store/clickhouse/connection';
import { encodeOutlines } from '../../../store/clickhouse/rows/encode';
import { COUNTED_COLUMNS } from '../../../store/clickhouse/schema/spans';
import { makeSpan } from '../../support/spans';
import {
  callsIn,
  chartOf,
  childOf,
  DAY,
  describeCharts,
  describeUnstoredCounts,
  spansIn,
} from '../../support/store-contract-charts';
import { describeDeployments } from '../../support/store-contract-deployments';
import { describeGraph } from '../../support/store-contract-graph';
import { openClickHouse } from '../support/clickhouse';

describe('the contract', () => {
  describeCharts(() => openClickHouse());
  describeUnstoredCounts(() => openClickHouse());
  describeGraph(() => openClickHouse());
  describeDeployments(() => openClickHouse());
});

function call(peer = 'billing'): [Span, Span] {
  const tags = { 'peer.service': peer };
  const caller = makeSpan({ service: 'a', kind: SpanKind.client, tags, startUs: DAY * MINUTE_US });
  return [caller, childOf(caller, { service: 'b', kind: SpanKind.server })];
}

/** A store whose writer has closed, so that only the test takes steps. */
async function openIdle() {
  const store = await openClickHouse();
  await store.writer.close();
  return store;
}

function insert(connection: Connection, spans: Span[]): Promise<void> {
  const sql = `INSERT INTO counted (${COUNTED_COLUMNS}) FORMAT RowBinary`;
  return connection.insert(sql, [encodeOutlines(spans)]);
}

/** As if their insert had begun some time ago, and showed only now. */
async function insertLate(connection: Connection, spans: Span[], seconds: number): Promise<void> {
  const other = (await openIdle()).connection;
  await insert(other, spans);
  await connection.command(
    `INSERT INTO outlines SELECT * REPLACE (batch - ${batchAt(`${seconds}`)} AS batch)
    FROM ${other.local('outlines')}`,
  );
}

async function plan(connection: Connection) {
  const cursor = await readCursor(connection, {});
  return { cursor, pending: await readPending(connection, cursor, {}), author: '', attempt: 0 };
}

const { signal } = new AbortController();
const step = async (connection: Connection) => takeStep(connection, await plan(connection), signal);

it('counts each call once while two writers insert its ends, and copies, at once', async () => {
  const first = await openClickHouse();
  const second = await openClickHouse({}, first.url);
  const rounds = Array.from({ length: 20 }, () => Array.from({ length: 25 }, () => call()));
  for (const [round, calls] of rounds.entries()) {
    const ends = (end: number) => calls.map((both, index) => both[(index + end) % 2]);
    const copies = fc.sample(fc.subarray(rounds.slice(0, round + 1).flat(2)), 1)[0];
    await Promise.all([first.writer.write(ends(0)), second.writer.write([...ends(1), ...copies])]);
  }
  await Promise.all([first.writer.close(), second.writer.close()]);
  expect(await callsIn(first.reader)).toEqual({ 'a → b': 500 });
  expect(await spansIn(first.reader)).toEqual({ a: 500, b: 500 });
});

it('keeps one of several tries at a step, though each took other batches and made more blocks', async () => {
  const { connection, reader } = await openIdle();
  const plans = [];
  for (let count = 0; count < 4; count++) {
    const crowd = Array.from({ length: 1500 }, (_, at) => makeSpan({ service: `${count} ${at}` }));
    await insert(connection, [...call(), ...crowd]);
    plans.push(await plan(connection));
  }
  await Promise.all(plans.map((each) => takeStep(connection, each, signal)));
  expect(await takeStep(connection, plans[3], signal)).toBe(false);
  const { cursor, pending } = await plan(connection);
  expect(cursor.step).toBe(1);
  expect(await callsIn(reader)).toEqual({ 'a → b': 4 - pending.batches.length });
});

it('writes nothing from a replica that lacks a batch', async () => {
  const { connection, reader } = await openIdle();
  await insert(connection, call());
  const planned = await plan(connection);
  const [present] = planned.pending.batches;
  const pending = { ...planned.pending, batches: [present, `${BigInt(present) + 1n}`] };
  expect(await takeStep(connection, { ...planned, pending }, signal)).toBe(false);
  expect(await callsIn(reader)).toEqual({});
  await step(connection);
  expect(await callsIn(reader)).toEqual({ 'a → b': 1 });
});

it('waits a quarter of an hour for a callee, and two minutes for an insert to show', async () => {
  const { connection, reader } = await openIdle();
  const [near, far] = [call('near'), call('far')];
  await insertLate(connection, [far[0]], 20 * 60);
  await insertLate(connection, [near[0]], 10 * 60);
  await step(connection);
  expect(await callsIn(reader)).toEqual({ 'a → external far': 1, 'a → external near': 1 });
  await insert(connection, [near[1], far[1]]);
  await step(connection);
  expect(await callsIn(reader)).toEqual({ 'a → external far': 1, 'a → b': 1 });

  await insertLate(connection, [makeSpan({ service: 'late' })], 60);
  await insertLate(connection, [makeSpan({ service: 'too late' })], 180);
  await step(connection);
  expect(await spansIn(reader)).toEqual({ a: 2, b: 2, late: 1 });
});

it('catches up in steps, and takes a large insert and a crowd with one id whole', async () => {
  const { connection, reader, url } = await openIdle();
  for (const service of ['a', 'b']) {
    await connection.command(
      `INSERT INTO counted (trace_id, span_id, parent_id, start_us, service)
      SELECT '${service}', if(number < 50000, 'same', leftPad(toString(number), 8)), 'same', number, '${service}'
      FROM numbers(130000)`,
    );
  }
  expect((await plan(connection)).pending).toMatchObject({ batches: { length: 1 }, hasMore: true });
  await openClickHouse({}, url);
  await expect.poll(() => spansIn(reader), { timeout: 60_000 }).toEqual({ a: 130_000, b: 130_000 });
});

it('counts the operations and edges that an interval has no room for as others', async () => {
  const { connection, reader } = await openIdle();
  const startUs = DAY * MINUTE_US;
  const named = (from: number) =>
    Array.from({ length: 700 }, (_, index) => makeSpan({ name: `${from + index}`, startUs }));
  const calls = Array.from({ length: 10_050 }, (_, index) => call(`peer ${index}`));
  for (const spans of [named(0), [...named(500), ...calls.map(([caller]) => caller)]]) {
    await insert(connection, spans);
    await step(connection);
  }
  const chart = await reader.chart(
    chartOf({ services: ['shop'], byOperation: true, maxSeries: 1 }),
  );
  expect(chart).toMatchObject({
    series: [{ operation: OTHERS, total: { calls: 200 } }],
    seriesLeftOut: 1000,
  });
  expect(await spansIn(reader)).toEqual({ shop: 1400, a: 10_050 });
  expect((await callsIn(reader))[`${OTHERS} → external ${OTHERS}`]).toBe(50);

  await insert(
    connection,
    calls.map(([, callee]) => callee),
  );
  await step(connection);
  expect(await callsIn(reader)).toEqual({ 'a → b': 10_050 });
});

it('gives a full hour a cell for an operation that comes one span at a time', async () => {
  const { connection, reader } = await openIdle();
  const named = (name: string, minute: number) =>
    makeSpan({ name, startUs: (DAY + minute) * MINUTE_US });
  await insert(
    connection,
    Array.from({ length: 1100 }, (_, index) => named(`${index}`, 0)),
  );
  await step(connection);
  for (let count = 0; count < 3; count++) {
    await insert(connection, [named('steady', 1)]);
    await step(connection);
  }
  const chart = await reader.chart(chartOf({ operation: 'steady' }));
  // Its first span did not yet show that it is busier than the rest.
  expect(chart).toMatchObject({ series: [{ total: { calls: 2 } }], spansInOthers: 101 });
});

it('forgets counts after the retention, and does not count their spans again', async () => {
  const { writer, reader, connection } = await openClickHouse({ retentionMs: 3000 });
  await writer.write(call());
  await expect.poll(() => callsIn(reader)).toEqual({ 'a → b': 1 });
  const afterMerge = () =>
    connection.command('OPTIMIZE TABLE rollups FINAL').then(() => spansIn(reader));
  await expect.poll(afterMerge, { interval: 500 }).toEqual({});
  expect((await plan(connection)).pending.batches).toEqual([]);
});
