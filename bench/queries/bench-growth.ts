import { statSync } from 'node:fs';
import { join } from 'node:path';
import { postAll, spansIn, toRequest } from '../ingest/load';
import { hoursAgoNs, Workload } from '../ingest/workload';
import { alternate, median, printTable, sized, spread } from '../report';
import { ask } from '../servers/ask';
import { type Server, startSpanline } from '../servers/contenders';
import { cpuSeconds, settle } from '../servers/usage';
import { BREAKDOWNS, timeBreakdown } from './breakdown-rates';
import { type FilledStore, fillStore, questions, timeQuestion } from './filled-store';

const SIZES = { small: sized(1_000_000, 200_000), large: sized(10_000_000, 1_000_000) };
type Size = keyof typeof SIZES;
type Stores = Record<Size, FilledStore>;
const SIZE_NAMES = Object.keys(SIZES) as Size[];
const HEADING = ['', ...SIZE_NAMES.map((size) => SIZES[size].toLocaleString('en')), 'ratio'];
const WARM_UP_ASKS = 10;
const ASKS = sized(41, 11);
const ROUNDS = sized(5, 1);
const MORE_SPANS = 200_000;
const SCANS = ['url.path=*/nothing*', 'nothing', 'db.shard>99', 'trace.spans>99'];

/** What changes when a store is ten times as large. */
export async function benchGrowth(): Promise<void> {
  const endMs = Date.now();
  const stores = {
    small: await fillStore(SIZES.small, endMs),
    large: await fillStore(SIZES.large, endMs),
  };
  const each = (figure: (store: FilledStore, size: Size) => number): Record<Size, number[]> => ({
    small: [figure(stores.small, 'small')],
    large: [figure(stores.large, 'large')],
  });
  const rollupBytes = each(
    ({ server }, size) => statSync(join(server.folder, 'rollups.sqlite')).size / SIZES[size],
  );
  await printQueries(stores, endMs);
  await printScans(stores.large.server, endMs);
  const ingestCosts = await costsOfMore(stores);
  printTable(`Growth: stores of a day's spans (${ROUNDS} rounds)`, [
    HEADING,
    row('CPU for one more span, µs', ingestCosts),
    row(
      'Peak memory while filling, MB',
      each(({ memory }) => memory.residentBytes / 1e6),
    ),
    row('Rollups, bytes a span', rollupBytes),
  ]);
  for (const { server } of Object.values(stores)) await server.stop();
  await printStarts(stores.large.server.folder);
}

function row(name: string, { small, large }: Record<Size, number[]>): string[] {
  return [name, spread(small, 1), spread(large, 1), (median(large) / median(small)).toFixed(2)];
}

async function printQueries(stores: Stores, endMs: number): Promise<void> {
  const rows = [HEADING];
  for (const [name, question] of Object.entries(questions(endMs))) {
    let asked = 0;
    const time = (size: Size): Promise<number> =>
      timeQuestion(stores[size], question, asked++ >> 1);
    await alternate(WARM_UP_ASKS, SIZE_NAMES, time);
    rows.push(row(name, await alternate(ASKS, SIZE_NAMES, time)));
  }
  printTable(`Growth: milliseconds over HTTP (${ASKS} rounds)`, rows);
}

async function printScans(server: Server, endMs: number): Promise<void> {
  const get = async (path: string) => JSON.parse(String((await ask(server.url(16686, path))).body));
  const day = { endMs, spanCount: SIZES.large, get };
  const names = [...SCANS, ...Object.keys(BREAKDOWNS)];
  const rates = await alternate(sized(3, 1), names, async (name) => {
    if (SCANS.includes(name)) return thousandsScanned(server, name);
    const { spans, elapsedMs } = await timeBreakdown(day, BREAKDOWNS[name]);
    return spans / elapsedMs;
  });
  const [plainScan] = SCANS;
  printTable('Scans that find nothing, and breakdowns, on the larger store', [
    ['', 'thousands of spans a second', 'ratio to the first'],
    ...names.map((name) => [
      name,
      spread(rates[name], 0),
      (median(rates[name]) / median(rates[plainScan])).toFixed(2),
    ]),
  ]);
}

/** In a second, over the first answers, which are cut short. */
async function thousandsScanned(server: Server, query: string): Promise<number> {
  const startMs = performance.now();
  let scanned = 0;
  let cursor: string | null = '';
  for (let page = 0; page < sized(2, 1) && typeof cursor === 'string'; page++) {
    const path: string = `/api/search?${new URLSearchParams({ q: query, cursor })}`;
    const answer = JSON.parse(String((await ask(server.url(16686, path))).body));
    if (!answer.scannedSpans) throw new Error(`${query} gave ${JSON.stringify(answer)}`);
    scanned += answer.scannedSpans;
    cursor = answer.nextCursor;
  }
  return scanned / (performance.now() - startMs);
}

/** Both get the same new spans. */
async function costsOfMore(stores: Stores): Promise<Record<Size, number[]>> {
  const workload = new Workload(hoursAgoNs(0), undefined, 0xadd);
  const costs: Record<Size, number[]> = { small: [], large: [] };
  for (let round = 0; round < ROUNDS; round++) {
    const requests = Array.from(workload.batches(MORE_SPANS), (each) => toRequest(each, workload));
    for (const size of SIZE_NAMES) {
      const { server } = stores[size];
      const before = cpuSeconds(server.pid);
      await postAll(server, requests);
      await settle(server.pid);
      costs[size].push(((cpuSeconds(server.pid) - before) * 1e6) / spansIn(requests));
    }
  }
  return costs;
}

async function printStarts(largeFolder: string): Promise<void> {
  const folders = { empty: undefined, large: largeFolder };
  const { empty, large } = await alternate(sized(7, 3), ['empty', 'large'], async (name) => {
    const startMs = performance.now();
    const server = await startSpanline([], folders[name]);
    const elapsedMs = performance.now() - startMs;
    await server.stop();
    return elapsedMs;
  });
  printTable(`From start to ready (${empty.length} rounds)`, [
    ['', 'empty', 'the larger store', 'ratio'],
    row('Milliseconds', { small: empty, large }),
  ]);
}
