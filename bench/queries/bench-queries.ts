import { statSync } from 'node:fs';
import { join } from 'node:path';
import { alternate, median, printTable, spread } from '../report';
import { type FilledStore, fillStore } from './filled-store';
import { questions, timeMs } from './questions';

const SIZES = { small: 1_000_000, large: 10_000_000 };
type Size = keyof typeof SIZES;
const SIZE_NAMES = Object.keys(SIZES) as Size[];
const WARM_UP_ROUNDS = 10;
const ROUNDS = 41;

interface Answer {
  readonly [list: string]: unknown;
  readonly nextCursor?: string | null;
  readonly scannedSpans?: number;
}

const SCANS = ['url.path=*/nothing*', 'nothing', 'db.shard>99', 'trace.spans>99'];

export async function benchQueries(): Promise<void> {
  const endMs = Date.now();
  const stores = {
    small: await fillStore(SIZES.small, endMs),
    large: await fillStore(SIZES.large, endMs),
  };

  const rows = [['', '1 million', '10 million', 'ratio']];
  for (const [name, question] of Object.entries(questions(endMs))) {
    let asked = 0;
    const time = (size: Size): Promise<number> => timeMs(stores[size], question, asked++ >> 1);
    await alternate(WARM_UP_ROUNDS, SIZE_NAMES, time);
    const { small, large } = await alternate(ROUNDS, SIZE_NAMES, time);
    rows.push([
      name,
      spread(small, 1),
      spread(large, 1),
      (median(large) / median(small)).toFixed(2),
    ]);
  }
  const rollupBytes = SIZE_NAMES.map(
    (size) => statSync(join(stores[size].data, 'rollups.sqlite')).size / SIZES[size],
  );
  rows.push(['Rollups, bytes a span', ...rollupBytes.map((bytes) => bytes.toFixed(1)), '']);
  printTable(`Queries: milliseconds over HTTP, on a day's spans (${ROUNDS} rounds)`, rows);

  const scans = await alternate(3, SCANS, (query) => spansPerSecond(stores.large, query));
  printTable('Scans that find nothing, on 10 million spans (3 rounds)', [
    ['', 'thousands of spans a second'],
    ...SCANS.map((query) => [
      query,
      spread(
        scans[query].map((rate) => rate / 1000),
        0,
      ),
    ]),
  ]);
  for (const { server } of Object.values(stores)) await server.stop();
}

/** Over the first three answers, each of which is cut short. */
async function spansPerSecond({ server }: FilledStore, query: string): Promise<number> {
  const startMs = performance.now();
  let scanned = 0;
  let cursor: string | null | undefined = '';
  for (let page = 0; page < 3 && typeof cursor === 'string'; page++) {
    const answer: Answer = await server.api(
      `/api/search?${new URLSearchParams({ q: query, cursor })}`,
    );
    if (!answer.scannedSpans) throw new Error(`${query} gave ${JSON.stringify(answer)}`);
    scanned += answer.scannedSpans;
    cursor = answer.nextCursor;
  }
  return scanned / ((performance.now() - startMs) / 1000);
}
