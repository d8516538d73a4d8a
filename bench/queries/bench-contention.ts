import { setTimeout as sleep } from 'node:timers/promises';
import { median, printTable, sized } from '../report';
import { ask } from '../servers/ask';
import { fillStore, questions, timeQuestion } from './filled-store';

const SEARCHES = 12;
const ROUNDS = sized(101, 31);
const CHEAP = ['A trace by id', 'Newest 20 of a service', "A day's chart of a service"];

/** Cheap queries on an idle server, and while costly searches keep every other thread busy. */
export async function benchContention(): Promise<void> {
  const endMs = Date.now();
  const store = await fillStore(sized(1_000_000, 300_000), endMs);
  let round = 0;
  const measure = async (): Promise<number[][]> => {
    const timesMs = CHEAP.map((): number[] => []);
    for (const end = round + ROUNDS; round < end; round++) {
      for (const [at, name] of CHEAP.entries()) {
        timesMs[at].push(await timeQuestion(store, questions(endMs)[name], round));
        await sleep(20);
      }
    }
    return timesMs;
  };
  await measure(); // warms up
  const idle = await measure();

  let isMeasuring = true;
  const searches = Array.from({ length: SEARCHES }, async () => {
    while (isMeasuring) {
      const { status } = await ask(store.server.url(16686, '/api/search?q=trace.spans>99'));
      if (status !== 200) throw new Error(`A costly search got ${status}`);
    }
  });
  await sleep(100);
  const measuring = measure().finally(() => {
    isMeasuring = false;
  });
  const [busy] = await Promise.all([measuring, ...searches]);
  await store.server.stop();

  const figures = (timesMs: number[]): string => {
    const sorted = timesMs.toSorted((a, b) => a - b);
    const picked = [median(sorted), sorted[Math.floor(0.95 * ROUNDS)], sorted[ROUNDS - 1]];
    return picked.map((ms) => ms.toFixed(1)).join(' / ');
  };
  printTable(`Cheap queries behind ${SEARCHES} searches for trace.spans>99 (${ROUNDS} rounds)`, [
    ['ms: median / p95 / worst', 'idle', 'behind the searches', 'medians, times idle'],
    ...CHEAP.map((name, at) => [
      name,
      figures(idle[at]),
      figures(busy[at]),
      (median(busy[at]) / median(idle[at])).toFixed(1),
    ]),
  ]);
}
