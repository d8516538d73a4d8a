import { beforeAll, expect, it } from 'vitest';
import { Maintenance } from '../../../store/clickhouse/maintenance';
import { migrate } from '../../../store/clickhouse/schema/migrate';
import { TABLES } from '../../../store/clickhouse/schema/migrations';
import { postSpans } from '../../support/senders';
import { Spanline } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { connectTo, newStoreUrl, openClickHouse, startFront } from '../support/clickhouse';
import { throughProxy } from '../support/clickhouse-proxy';

const DAY_MS = 86_400_000;
let front: Awaited<ReturnType<typeof startFront>>;
beforeAll(async () => {
  front = await startFront();
});

const tablesOf = (url: string) =>
  connectTo(url).rows<{ name: string; engine: string }>(
    'SELECT name, engine_full AS engine FROM system.tables WHERE database = currentDatabase() ORDER BY name',
  );

it('is migrated by several processes at once, each of which then stores', async () => {
  const url = await newStoreUrl();
  const collectors = await Promise.all(
    [1, 2, 3].map(() => Spanline.start(['collector', '--store', url])),
  );
  const spans = collectors.map(() => makeSpan());
  const answers = await Promise.all(
    collectors.map((each, index) => postSpans(each, [spans[index]])),
  );
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200]);
  const { reader } = await openClickHouse({}, url);
  expect((await reader.traces(spans.map(({ traceId }) => traceId))).flat()).toEqual(spans);

  // Processes seldom start within one statement of each other, as these do.
  const other = await newStoreUrl();
  await Promise.all(Array.from({ length: 6 }, () => migrate(connectTo(other), 7 * DAY_MS)));
  expect(await tablesOf(other)).toEqual(await tablesOf(url));
});

it('finishes a migration that was cut after any of its statements', async () => {
  let left = 0;
  const url = await throughProxy(front.url('cut'), () =>
    --left === 0 ? 'lose the answer' : 'pass',
  );
  const connection = connectTo(url);
  let cuts = 0;
  for (let isDone = false; !isDone; ) {
    left = ++cuts;
    isDone = await migrate(connection, DAY_MS).then(
      () => true,
      () => false,
    );
    expect(cuts).toBeLessThan(100);
  }
  expect(cuts).toBeGreaterThan(TABLES.length);
  await migrate(connectTo(front.url('whole')), DAY_MS);
  expect(await tablesOf(front.url('cut'))).toEqual(await tablesOf(front.url('whole')));
});

it('refuses tables that are newer, or that were made without a cluster', async () => {
  const { url, connection } = await openClickHouse();
  await expect(openClickHouse({}, url, 'main')).rejects.toThrow('Leave out --store-cluster');
  await connection.command('INSERT INTO schema_versions (version) SELECT 999');
  for (const command of ['collector', 'query']) {
    await expect(Spanline.start([command, '--store', url])).rejects.toThrow(
      /have version 999, and this Spanline knows only up to \d+\. Upgrade it/,
    );
  }
});

it('follows a changed retention in every table, and keeps the archive', async () => {
  const { url, writer, reader, connection } = await openClickHouse();
  const [kept, lost] = [makeSpan(), makeSpan()];
  await writer.write([kept, lost]);
  await reader.archive(kept.traceId);
  const expiring = TABLES.filter(({ expiresFrom }) => expiresFrom).map(({ table }) => table);
  const lifetimesWith = async (retentionMs?: number) => {
    await Promise.all([1, 2].map(() => openClickHouse({ retentionMs }, url)));
    const tables = (await tablesOf(url)).filter(({ name }) => expiring.includes(name));
    return new Set(tables.map(({ engine }) => /TTL .*toIntervalSecond\((\d+)/.exec(engine)?.[1]));
  };
  const stored = async () => (await reader.traces([kept.traceId, lost.traceId])).flat();

  expect(await lifetimesWith(undefined)).toEqual(new Set(['604800']));
  expect(await lifetimesWith(30 * DAY_MS)).toEqual(new Set(['2592000']));
  expect(await lifetimesWith(undefined)).toEqual(new Set(['2592000']));
  expect(await lifetimesWith(Number.POSITIVE_INFINITY)).toEqual(new Set([undefined]));
  expect(await lifetimesWith(36_500 * DAY_MS)).toEqual(new Set([undefined]));
  expect(await stored()).toEqual([kept, lost]);
  expect(await lifetimesWith(1000)).toEqual(new Set(['1']));
  await expect.poll(stored, { timeout: 90_000, interval: 250 }).toEqual([kept]);
  expect(await connection.rows('SELECT count() AS count FROM spans')).toEqual([{ count: 0 }]);
});

it.each([30 * DAY_MS, Number.POSITIVE_INFINITY])(
  'reports the retention of existing tables, %d ms, when it is given none',
  async (retentionMs) => {
    const { connection } = await openClickHouse({ retentionMs });
    const events: unknown[] = [];
    await new Maintenance(connection, undefined, (event) => events.push(event)).prepare();
    expect(events).toEqual([{ type: 'retention', retentionMs }]);
  },
);

it('stores an insert once whose answer was lost, and makes few inserts of many writes', async () => {
  const fates = ['lose the answer', 'lose the request', 'lose the answer'] as const;
  let inserts = 0;
  const url = await throughProxy(front.url('lossy'), (sql) =>
    sql.startsWith('INSERT INTO spans') ? (fates[inserts++] ?? 'pass') : 'pass',
  );
  const { writer, connection } = await openClickHouse({ insertIntervalMs: 3_600_000 }, url);
  const rowsIn = async (table: string) => (await connection.rows(`SELECT 1 FROM ${table}`)).length;
  await connection.command('SYSTEM STOP MERGES trace_minutes');
  await writer.write([makeSpan(), makeSpan()]);
  expect([inserts, await rowsIn('spans'), await rowsIn('trace_minutes')]).toEqual([4, 2, 2]);

  const writes = [];
  for (let write = 0; write < 20; write++) {
    writes.push(writer.write([makeSpan()]));
    expect(await rowsIn('spans')).toBe(2);
  }
  await Promise.all([...writes, writer.close()]);
  expect([inserts, await rowsIn('spans')]).toEqual([5, 22]);
});

it('makes its tables again when they are gone', async () => {
  const { writer, reader, connection } = await openClickHouse();
  await connection.command(`DROP DATABASE ${connection.address.database} SYNC`);
  const span = makeSpan();
  await writer.write([span]);
  expect(await reader.traces([span.traceId])).toEqual([[span]]);
});
