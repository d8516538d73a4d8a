import { statSync } from 'node:fs';
import { join } from 'node:path';
import { alternate, median, printTable, spread } from '../report';
import { DAY_MS, type FilledStore, fillStore } from './filled-store';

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

interface Question {
  path(store: FilledStore, round: number): string;
  /** The list in the answer, and how long it must be. */
  readonly expects: [string, number];
}

function questions(endMs: number): Record<string, Question> {
  const day = `start=${(endMs - DAY_MS) * 1000}&end=${endMs * 1000}`;
  const search = (query: string): string => `/api/search?q=${encodeURIComponent(query)}`;
  // A different one each round, from anywhere in the store.
  const pick = (list: string[], round: number): string => list[(round * 7919) % list.length];
  const service = (round: number): string => `service-${round % 20}`;
  return {
    'A trace by id': {
      path: ({ traceIds }, round) => `/api/traces/${pick(traceIds, round)}`,
      expects: ['data', 1],
    },
    'Newest 20 of a service': {
      path: (_, round) => search(`service=${service(round)}`),
      expects: ['traces', 20],
    },
    'Newest 20 with a common tag': {
      path: (_, round) => search(`db.shard=${round % 16}`),
      expects: ['traces', 20],
    },
    'A tag on one span': {
      path: ({ rareValues }, round) => search(`request.id=${pick(rareValues, round)}`),
      expects: ['traces', 1],
    },
    "A day's graph": { path: () => `/api/graph?${day}`, expects: ['edges', 380] },
    "A day's chart of a service": {
      path: (_, round) => `/api/charts?${day}&service=${service(round)}`,
      expects: ['series', 1],
    },
    "A day's chart of its 16 operations": {
      path: (_, round) => `/api/charts?${day}&service=${service(round)}&by=operation`,
      expects: ['series', 16],
    },
    "A day's chart of all 20 services": {
      path: () => `/api/charts?${day}`,
      expects: ['series', 20],
    },
  };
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

async function timeMs(store: FilledStore, question: Question, round: number): Promise<number> {
  const path = question.path(store, round);
  const startMs = performance.now();
  const text = await (await fetch(store.server.url(16686, path))).text();
  const elapsedMs = performance.now() - startMs;
  const [list, length] = question.expects;
  if (JSON.parse(text)[list]?.length !== length)
    throw new Error(`${path} gave ${text.slice(0, 200)}`);
  return elapsedMs;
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
