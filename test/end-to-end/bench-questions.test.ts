import { afterAll, expect, it } from 'vitest';
import { Workload } from '../../bench/ingest/workload';
import { BREAKDOWNS, timeBreakdown } from '../../bench/queries/breakdown-rates';
import { DAY_MS, type FilledStore, questions } from '../../bench/queries/filled-store';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';

afterAll(cleanUp);

// The benchmarks stop at a wrong answer, but they take an hour, so CI does not run them.
it('answers each question of the benchmarks with as many items as they expect', async () => {
  const server = await Spanline.start(['serve', '--store', 'memory']);
  const endMs = Date.now();
  // About 1,670 traces, ten seconds apart, with 20 deploys among them.
  const workload = new Workload(BigInt(endMs - DAY_MS / 2) * 1_000_000n, 10e9, undefined, 815e9);
  const batches = [...workload.batches(20_000)];
  for (const batch of batches) expect((await postSpans(server, batch)).status).toBe(200);
  const rare = batches[0][0].attributes.find(({ key }) => key === 'request.id');
  const store = { traceIds: [...workload.probes], rareValues: [rare?.value] } as FilledStore;

  for (const [name, { path, expects }] of Object.entries(questions(endMs))) {
    const [list, length] = expects;
    expect((await server.api(path(store, 0)))[list], name).toHaveLength(length);
  }
  const spanCount = batches.flat().length;
  const day = { endMs, spanCount, get: (path: string) => server.api(path) };
  for (const [name, breakdown] of Object.entries(BREAKDOWNS)) {
    expect((await timeBreakdown(day, breakdown)).spans, name).toBe(spanCount);
  }
});
