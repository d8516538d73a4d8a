import { expect, it, onTestFinished } from 'vitest';
import { RootCounter } from '../../../collector/sampling/adaptive/root-counter';
import { SharedCounts } from '../../../collector/sampling/adaptive/shared-counts';
import { ClickHouseSamplingStore } from '../../../store/clickhouse/sampling-store';
import { testContext } from '../../support/parts';
import { openClickHouse } from '../support/clickhouse';

const ROUND_MS = 10_000;

it('sums each settled round once, tells silence from an outage, and bounds the history', async () => {
  const { connection } = await openClickHouse();
  const store = new ClickHouseSamplingStore(connection.address);
  const { signal } = new AbortController();
  const firstMs = Math.floor((await store.nowMs(signal)) / ROUND_MS - 100) * ROUND_MS;
  const row = (round: number, collector: string, requests: Record<string, number>) => {
    const names = Object.keys(requests);
    const sums = Object.values(requests);
    const arrived = new Date(firstMs + round * ROUND_MS + 8000).toISOString().slice(0, -1);
    const least = sums.map((sum) => 1 / sum);
    return JSON.stringify([
      arrived,
      collector,
      10,
      names.map(() => 'shop'),
      names,
      sums,
      sums,
      least,
    ]);
  };
  const rows = [
    row(-400, 'a', { forgotten: 1 }),
    ...[row(0, 'a', { rare: 10 }), row(0, 'b', { rare: 100 })],
    row(1, 'a', {}),
    // Nobody could add for a time. Then an insert came a round late, together with the next.
    row(10, 'a', { rare: 10 }),
    ...[row(12, 'a', { rare: 10 }), row(12, 'a', { rare: 10 })],
    ...Array.from({ length: 20 }, (_, index) => row(20 + index, 'a', { busy: 1 })),
    row(200, 'a', { unsettled: 1 }),
  ];
  const data = [Buffer.from(rows.join('\n'))];
  await connection.insert('INSERT INTO root_tallies FORMAT JSONCompactEachRow', data);

  const counts = new SharedCounts(testContext().log, store, 'c', new RootCounter());
  counts.addEvery(ROUND_MS / 1000);
  onTestFinished(() => counts.close());
  const rounds = await counts.take(signal);
  const sum = { requests: 110, variance: 110, leastProbability: 0.01 };
  expect(rounds[0].counts).toEqual(new Map([['shop', new Map([['rare', sum]])]]));
  expect(rounds.slice(0, 4).map(({ seconds }) => seconds)).toEqual([10, 10, 10, 20]);
  const namesIn = (some: typeof rounds) =>
    some.flatMap(({ counts }) => [...(counts.get('shop')?.keys() ?? [])]);
  expect(namesIn(rounds)).toEqual([...Array(3).fill('rare'), ...Array(16).fill('busy')]);
  expect(namesIn(await counts.take(signal))).toEqual([]);
});

it('takes a round in which a name ends in half of a surrogate pair', async () => {
  const { connection } = await openClickHouse();
  const store = new ClickHouseSamplingStore(connection.address);
  onTestFinished(() => store.close());
  const throughput = { requests: 1, variance: 1, leastProbability: 1 };
  const counts = new Map([['shop', new Map([['cut \ud83d', throughput]])]]);
  await store.add('a', { seconds: 10, counts });
  expect(await connection.rows('SELECT operations FROM root_tallies')).toEqual([
    { operations: ['cut \ufffd'] },
  ]);
});
