import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseStoreUrl } from '../../store/clickhouse/address';
import { Connection } from '../../store/clickhouse/connection';
import { Program } from '../../test/interop/support/program';
import { ROOT, temporaryFolder } from '../../test/support/spanline';
import { alternate, printTable, sized, spread } from '../report';
import { ask } from '../servers/ask';
import { cpuSeconds, diskBytes } from '../servers/usage';
import { DAY_MS, type FilledStore, fillStore, questions, timeQuestion } from './filled-store';

const SPANS = sized(10_000_000, 500_000);
const NAMES = ['SQLite', 'ClickHouse'] as const;
const WARM_UP_ROUNDS = 3;
const ROUNDS = 11;
const MAX_SETTLING_SECONDS = 1800;
/** ClickHouse takes a few inserts a second, so it needs many senders at once to be kept busy. */
const connections = 48;

/** Needs Linux, and the packages of the interoperability suite. */
export async function benchStores(): Promise<void> {
  const front = new Program(process.execPath, [
    join(ROOT, 'test/interop/support/clickhouse-front.cjs'),
    JSON.stringify({ folder: temporaryFolder(), users: { bench: { password: 'bench' } } }),
  ]);
  try {
    const { port } = await front.firstAnswer();
    await compare(`clickhouse://bench:bench@127.0.0.1:${port}/bench`, front);
  } finally {
    await front.stop('SIGKILL');
  }
}

async function compare(url: string, front: Program): Promise<void> {
  const endMs = Date.now();
  const SQLite = await fillStore(SPANS, endMs, { connections });
  const sqliteSeconds = cpuSeconds(SQLite.server.pid);
  const ClickHouse = await fillStore(SPANS, endMs, { connections, flags: ['--store', url] });
  const connection = new Connection(parseStoreUrl(url));
  await untilSettled(ClickHouse, connection, endMs);
  const perSpan = (amount: number, scale = 1): string => ((amount * scale) / SPANS).toFixed(1);
  const tables = await connection.rows<{ table: string; bytes: number }>(
    'SELECT table, toFloat64(sum(bytes_on_disk)) AS bytes FROM system.parts ' +
      "WHERE active AND database = 'bench' GROUP BY table ORDER BY table",
  );
  const { folder } = SQLite.server;
  printTable(`Stores: per span, of ${SPANS.toLocaleString('en')}`, [
    ["Spanline's CPU with SQLite, µs", perSpan(sqliteSeconds, 1e6)],
    ["Spanline's CPU with ClickHouse, µs", perSpan(cpuSeconds(ClickHouse.server.pid), 1e6)],
    [
      "ClickHouse's CPU, merges and rollups included, µs",
      perSpan(cpuSeconds(front.process.pid as number), 1e6),
    ],
    ['SQLite, bytes in segments', perSpan(diskBytes(join(folder, 'segments')))],
    ['SQLite, bytes in rollups', perSpan(statSync(join(folder, 'rollups.sqlite')).size)],
    ...tables.map(({ table, bytes }) => [`ClickHouse, bytes in ${table}`, perSpan(bytes)]),
  ]);

  const stores = { SQLite, ClickHouse };
  const rows = [['', ...NAMES]];
  for (const [title, question] of Object.entries(questions(endMs))) {
    let asked = 0;
    const time = (name: keyof typeof stores): Promise<number> =>
      timeQuestion(stores[name], question, asked++ >> 1);
    await alternate(WARM_UP_ROUNDS, NAMES, time);
    const times = await alternate(ROUNDS, NAMES, time);
    rows.push([title, ...NAMES.map((name) => spread(times[name], 0))]);
  }
  printTable(`Stores: milliseconds over HTTP, on a day's spans (${ROUNDS} rounds)`, rows);
  await Promise.all([SQLite.server.stop(), ClickHouse.server.stop(), connection.close()]);
}

/** Until the charts count every span, and no merge is under way. None is forced. */
async function untilSettled(
  store: FilledStore,
  connection: Connection,
  endMs: number,
): Promise<void> {
  const range = `start=${(endMs - 2 * DAY_MS) * 1000}&end=${(endMs + DAY_MS) * 1000}`;
  const stored = await store.server.storedSpans();
  for (let seconds = 0; seconds < MAX_SETTLING_SECONDS; seconds += 5) {
    const { body } = await ask(store.server.url(16686, `/api/charts?${range}`));
    const totals: { total: { calls: number } }[] = JSON.parse(String(body)).series;
    const counted = totals.reduce((sum, { total }) => sum + total.calls, 0);
    const merges = await connection.rows('SELECT 1 FROM system.merges');
    if (counted === stored && merges.length === 0) return;
    await sleep(5000);
  }
  throw new Error('ClickHouse did not finish counting and merging.');
}
