import { expect, it, onTestFinished } from 'vitest';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { SpanKind } from '../../../proto/span';
import { MemoryStore } from '../../../store/memory-store';
import { serveQueries } from '../../../test/support/query-routes';
import { makeSpan } from '../../../test/support/spans';

/** Three versions run for half an hour each, until now. The gap follows the first. */
async function answersFor(durationsMs: number[], gapMinutes = 0) {
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: 600_000 });
  onTestFinished(() => store.close());
  const firstMinute = Math.floor(Date.now() / 60_000) - 90;
  await store.write(
    Array.from({ length: 900 }, (_, at) =>
      makeSpan({
        kind: SpanKind.server,
        startUs: (firstMinute - (at < 300 ? gapMinutes : 0)) * MINUTE_US + at * 6e6,
        durationUs: durationsMs[Math.floor(at / 300)] * 1000 + (at % 7) * 100,
        resourceTags: { 'service.version': `${1 + Math.floor(at / 300)}` },
      }),
    ),
  );
  const url = await serveQueries(store.reader());
  const ask = async (route: string) => (await fetch(`${url}/${route}`)).json();
  return { ...(await ask('regressions')), problems: (await ask('overview')).problems };
}

it('still lists a regression that the next version has kept', async () => {
  const { regressions, problems } = await answersFor([20, 90, 80]);
  expect(regressions).toMatchObject([{ after: { version: '2' }, keptBy: { version: '3' } }]);
  expect(problems).toMatchObject([
    {
      sentence: expect.stringMatching(/slower in version 2: .*; in 3 it is still (79|8\d).* ms\.$/),
    },
  ]);
});

it('no longer lists one that the next version has mended', async () => {
  const { regressions, problems } = await answersFor([20, 90, 25]);
  expect(regressions).toMatchObject([{ replacedBy: '3' }]);
  expect(problems).toEqual([]);
});

it('compares a version with one that was stopped hours before it', async () => {
  const { regressions } = await answersFor([20, 90, 25], 600);
  expect(regressions).toMatchObject([
    { before: { version: '1', calls: 300 }, after: { version: '2' } },
  ]);
});
