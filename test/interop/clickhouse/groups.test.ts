import { afterEach, describe, expect, it, onTestFinished } from 'vitest';
import { sumOf } from '../../../analysis/aggregate';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { errorGroupOf } from '../../../analysis/groups/error-groups';
import { type Span, SpanKind } from '../../../proto/span';
import { readPending } from '../../../store/clickhouse/charts/cursor';
import type { Step } from '../../../store/clickhouse/charts/scheduler';
import { batchAt } from '../../../store/clickhouse/charts/schema';
import { openClickHouseWriter } from '../../../store/clickhouse/clickhouse-writer';
import type { Connection } from '../../../store/clickhouse/connection';
import { GroupRollups } from '../../../store/clickhouse/groups/step';
import { encodeOutlines, encodeSpans } from '../../../store/clickhouse/rows/encode';
import { COUNTED_COLUMNS, SPAN_COLUMNS } from '../../../store/clickhouse/schema/spans';
import { MAX_SERVICE_NAMES } from '../../../store/groups/group-names';
import type { TraceReader } from '../../../store/store';
import { groupTraffic, shuffledWithCopies, thrown } from '../../support/group-traffic';
import { makeSpan } from '../../support/spans';
import { childOf, DAY, spansIn } from '../../support/store-contract-charts';
import { describeGroups, errorsIn, groupQuery } from '../../support/store-contract-groups';
import { closeStores, openClickHouse } from '../support/clickhouse';

afterEach(closeStores);

describe('the contract', () => describeGroups(() => openClickHouse()));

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

async function plan(connection: Connection) {
  const cursor = await new GroupRollups().readCursor(connection, {});
  return { cursor, pending: await readPending(connection, cursor, {}), author: '', attempt: 0 };
}

const { signal } = new AbortController();
const step = async (connection: Connection, rollups = new GroupRollups()) =>
  rollups.takeStep(connection, await plan(connection), signal);

const at = (minute: number) => ({ startUs: (DAY + minute) * MINUTE_US });
const failure = (minute = 0) => makeSpan({ ...at(minute), ...thrown('Boom', 'no') });
const failuresIn = async (reader: TraceReader) =>
  (await reader.errorGroups(groupQuery())).failureCount;

async function expectTotalsOf(
  { failures, calls }: ReturnType<typeof groupTraffic>,
  reader: TraceReader,
) {
  expect(await reader.errorGroups(groupQuery())).toMatchObject({
    failureCount: failures.length,
    groupCount: new Set(failures.map(({ kind }) => kind)).size,
  });
  const { groups, callCount, totalUs } = await reader.statementGroups(groupQuery());
  expect([callCount, totalUs, sumOf(groups, ({ repeatedCalls }) => repeatedCalls)]).toEqual([
    calls.length,
    sumOf(calls, ({ durationUs }) => durationUs),
    calls.filter(({ isRepeated }) => isRepeated).length,
  ]);
}

it('counts each once while two writers insert parts of the same traces, and copies', async () => {
  const first = await openClickHouse();
  const second = await openClickHouse({}, first.url);
  const traffic = groupTraffic(3, DAY, 480, 100);
  const spans = shuffledWithCopies(traffic.spans, 4);
  while (spans.length > 0) {
    await Promise.all([first, second].map(({ writer }) => writer.write(spans.splice(0, 150))));
  }
  await Promise.all([first.writer.close(), second.writer.close()]);
  await expectTotalsOf(traffic, first.reader);
});

it('counts the same in small pages, and takes fewer batches if their counts are too large', async () => {
  const { connection, reader } = await openIdle();
  const traffic = groupTraffic(5, DAY, 480, 40);
  const spans = shuffledWithCopies(traffic.spans, 6);
  const half = spans.length >> 1;
  for (const part of [spans.slice(0, half), spans.slice(half)]) await insert(connection, part);
  const rollups = new GroupRollups({ pageBytes: 16_000, countBytes: 1000 });
  for (const left of [1, 0]) {
    await step(connection, rollups);
    expect((await plan(connection)).pending.batches).toHaveLength(left);
  }
  await expectTotalsOf(traffic, reader);
});

it('gets past a trace that is larger than a page', async () => {
  const { connection, reader } = await openIdle();
  const root = makeSpan(at(0));
  const tags = { 'db.query.text': 'SELECT 1' };
  const calls = Array.from({ length: 500 }, () => childOf(root, { tags }));
  await insert(connection, [root, ...calls, ...Array.from({ length: 20 }, () => failure())]);
  await step(connection, new GroupRollups({ pageBytes: 8000, countBytes: 1e6 }));
  expect(await failuresIn(reader)).toBe(20);
  const { callCount } = await reader.statementGroups(groupQuery());
  expect([callCount > 0, callCount < calls.length]).toEqual([true, true]);
});

it('keeps one of several tries at a step, and nothing from a replica that lacks a batch', async () => {
  const { connection, reader } = await openIdle();
  const plans: Step[] = [];
  for (let count = 0; count < 3; count++) {
    await insert(connection, [failure()]);
    plans.push(await plan(connection));
  }
  const take = (each: Step) => new GroupRollups().takeStep(connection, each, signal);
  const [present] = plans[0].pending.batches;
  const batches = [present, `${BigInt(present) + 1n}`];
  expect(await take({ ...plans[0], pending: { ...plans[0].pending, batches } })).toBe(false);
  expect(await failuresIn(reader)).toBe(0);

  await Promise.all(plans.map(take));
  expect(await take(plans[2])).toBe(false);
  const { cursor, pending } = await plan(connection);
  expect([cursor.step, await failuresIn(reader)]).toEqual([1, 3 - pending.batches.length]);
});

it("leaves out an older writer's spans, also from the traffic, so an old error is not new", async () => {
  const { connection, reader } = await openIdle();
  const caller = makeSpan({ ...at(9), kind: SpanKind.client, ...thrown('Passed', 'on') });
  const callee = childOf(caller, { service: 'b', kind: SpanKind.server, ...thrown('Old', 'x') });
  const before = [callee, failure(1), ...Array.from({ length: 1000 }, () => makeSpan(at(1)))];
  await connection.insert(`INSERT INTO spans (${SPAN_COLUMNS}) FORMAT RowBinary`, [
    encodeSpans(before),
  ]);
  await insert(connection, [caller, ...Array.from({ length: 20 }, () => failure(9))]);
  await step(connection);
  const { groups } = await reader.errorGroups(groupQuery());
  expect(groups.map(errorGroupOf)).toMatchObject([
    { type: 'Boom', count: 20, spansBefore: 0, isNew: false },
  ]);
});

it('says that it is behind once spans have waited a minute, but not for those from before an upgrade', async () => {
  const { connection, reader } = await openIdle();
  const arrive = (secondsAgo: number, marks: number) =>
    connection.command(
      `INSERT INTO outlines (batch, marks) SELECT ${batchAt(`toUInt32(now()) - ${secondsAgo}`)}, ${marks}`,
    );
  const isBehind = async () => [
    (await reader.errorGroups(groupQuery())).isBehind,
    (await reader.statementGroups(groupQuery())).isBehind,
  ];
  await arrive(3000, 0);
  await arrive(0, 1);
  expect(await isBehind()).toEqual([undefined, undefined]);
  await arrive(70, 1);
  expect(await isBehind()).toEqual([true, true]);
  expect((await plan(connection)).pending.batches).toHaveLength(2);
  await step(connection);
  expect(await isBehind()).toEqual([undefined, undefined]);
});

it('bounds the names from step to step, and forgets them and their counts after the retention', async () => {
  const { connection, reader } = await openIdle();
  const rollups = new GroupRollups();
  for (const from of [0, MAX_SERVICE_NAMES - 10]) {
    const named = (_: unknown, index: number) => ({ ...failure(), name: `${from + index}` });
    await insert(connection, Array.from({ length: MAX_SERVICE_NAMES - 10 }, named));
    await step(connection, rollups);
  }
  await connection.command('OPTIMIZE TABLE group_rollups FINAL');
  expect(await reader.errorGroups(groupQuery())).toMatchObject({
    groupCount: MAX_SERVICE_NAMES,
    failuresInOthers: MAX_SERVICE_NAMES - 20,
  });

  await connection.command(
    'ALTER TABLE group_rollups UPDATE changed = changed - toIntervalDay(8) WHERE true SETTINGS mutations_sync = 1',
  );
  await connection.command('OPTIMIZE TABLE group_rollups FINAL');
  expect(await connection.rows('SELECT cursor.1 AS step FROM group_rollups')).toEqual([
    { step: 2 },
  ]);
});

it('goes on storing and charting while it cannot count, says so, and then catches up', async () => {
  const { connection, reader } = await openIdle();
  await connection.command('RENAME TABLE group_rollups TO away');
  const reasons: string[] = [];
  const writer = await openClickHouseWriter(
    connection.address,
    { insertIntervalMs: 0 },
    (event) => {
      if (event.type === 'maintenance failed') reasons.push(event.reason);
    },
  );
  onTestFinished(() => writer.close());
  await writer.write([failure()]);
  await expect.poll(() => spansIn(reader)).toEqual({ shop: 1 });
  await expect.poll(() => reasons[0]).toMatch(/^The errors and the queries are falling behind/);
  await connection.command('RENAME TABLE away TO group_rollups');
  await writer.write([failure()]);
  await expect.poll(() => errorsIn(reader, groupQuery())).toEqual({ 'shop work: Boom: no': 2 });
});
