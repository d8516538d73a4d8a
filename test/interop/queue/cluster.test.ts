import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import type { Span } from '../../../proto/span';
import { postSpans } from '../../support/senders';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { startNatsCluster } from '../support/nats';
import { startCollector, startIngester } from './support';

const LONG = { timeout: 60_000, interval: 100 };

it('reads every acknowledged span back once after the leader and the ingester are killed', async () => {
  const cluster = await startNatsCluster();
  const [queue, data] = [['--queue', cluster.urls], temporaryFolder()];
  const [first, ...collectors] = await Promise.all([
    startIngester(data, ...queue),
    startCollector(...queue),
    startCollector(...queue),
  ]);
  const infoOf = (stream: string) => cluster.ask(({ streams }) => streams.info(stream));
  expect((await infoOf('spanline')).config.num_replicas).toBe(3);

  const acknowledged: Span[][] = [];
  let isSending = true;
  const senders = [...collectors, ...collectors].map(async (collector) => {
    while (isSending) {
      const root = makeSpan();
      const inTrace = { traceId: root.traceId, parentSpanId: root.spanId };
      const trace = [root, ...Array.from({ length: 19 }, () => makeSpan(inTrace))];
      const answer = await postSpans(collector, trace);
      await answer.arrayBuffer();
      if (answer.ok) acknowledged.push(trace);
      else expect(answer.status).toBe(503);
      await sleep(20); // sets the rate of the load
    }
  });
  const moreFlows = async (ingester: Spanline) => {
    const stored = async () => (await ingester.totals(14270, 'ingester_spans_stored_total'))[0];
    const [traces, spans] = [acknowledged.length, await stored()];
    await expect.poll(() => acknowledged.length, LONG).toBeGreaterThan(traces + 100);
    await expect.poll(stored, LONG).toBeGreaterThan(spans + 1000);
  };

  await moreFlows(first);
  const leader = await cluster.leaderOf();
  await leader.kill();
  await moreFlows(first);
  await first.stop('SIGKILL');
  const second = await startIngester(data, ...queue);
  await moreFlows(second);
  await leader.start();
  await moreFlows(second);
  isSending = false;
  await Promise.all(senders);
  await expect.poll(async () => (await infoOf('spanline')).state.messages, LONG).toBe(0);

  const query = await Spanline.start(['query', '--data', data]);
  const { data: traces } = await query.api('/api/traces?service=shop&limit=10000');
  const read = new Map(traces.map(({ traceID, spans }) => [traceID, spans.length]));
  expect(acknowledged.filter(([{ traceId }]) => read.get(traceId) !== 20)).toEqual([]);
  expect((await infoOf('spanline-aside')).state.messages).toBe(0);
}, 300_000);
