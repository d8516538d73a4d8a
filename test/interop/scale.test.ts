import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { composeUp } from '../support/compose';
import { postSpans } from '../support/senders';
import { Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { watchedTracer } from '../support/tracers';
import { newStoreUrl } from './support/clickhouse';
import { startNats, startNatsCluster } from './support/nats';

const PATIENT = { timeout: 120_000, interval: 250 };
const SPANS_A_TRACE = 10;
const MAX_TRACES = 3000;

/** Two processes of one command. The first can be killed, and started again as it was. */
async function startPair(wordsOf: () => string[]) {
  const words = [wordsOf(), wordsOf()];
  const both = await Promise.all(words.map((each) => Spanline.start(each)));
  return {
    both,
    kill: () => both[0].stop('SIGKILL'),
    async revive() {
      both[0] = await Spanline.start(words[0], { portOffset: both[0].portOffset });
    },
  };
}

/** Calls `step` ten times a second until the result is called. */
function repeat(step: () => unknown): () => Promise<void> {
  let isOn = true;
  const running = (async () => {
    for (let count = 0; isOn && count < MAX_TRACES; count++)
      await Promise.all([step(), sleep(100)]);
  })();
  const stop = () => {
    isOn = false;
    return running;
  };
  onTestFinished(stop);
  return stop;
}

/** Traces over UDP, with the ids of their spans. */
function sendTo(agent: Spanline, serviceName: string) {
  const reporter = { agentHost: '127.0.0.1', agentPort: agent.port(6832), flushIntervalMs: 20 };
  const { tracer } = watchedTracer({ serviceName, reporter });
  const ids: string[] = [];
  const stop = repeat(() => {
    const root = tracer.startSpan('root');
    const children = Array.from({ length: SPANS_A_TRACE - 1 }, () =>
      tracer.startSpan('child', { childOf: root }),
    );
    for (const span of [...children, root]) {
      span.finish();
      ids.push(span.context().toSpanId().padStart(16, '0'));
    }
  });
  return { ids, stop: () => stop().then(() => tracer.close()) };
}

/** The id of each stored span, with nothing merged or repaired, by its service. */
async function exported(query: Spanline): Promise<Record<string, string[]>> {
  const command = new Spanline(['export', '--format', 'otlp-jsonl', '--url', query.url(16686)]);
  expect(await command.exited, command.stderr).toBe(0);
  const byService: Record<string, string[]> = {};
  for (const line of command.stdout.split('\n').filter(Boolean)) {
    for (const { resource, scopeSpans } of JSON.parse(line).resourceSpans) {
      const { value } = resource.attributes.find(({ key }: any) => key === 'service.name');
      byService[value.stringValue] ??= [];
      for (const { spans } of scopeSpans) {
        for (const { spanId } of spans) byService[value.stringValue].push(spanId);
      }
    }
  }
  return byService;
}

it('reads back every acknowledged span once, though one of each part is killed', {
  timeout: 600_000,
}, async () => {
  const [nats, url] = await Promise.all([startNatsCluster(), newStoreUrl()]);
  const [queue, store] = [
    ['--queue', nats.urls],
    ['--store', url],
  ];
  const ingesters = await startPair(() => [
    'ingester',
    ...queue,
    ...store,
    '--queue-redeliver-after',
    '5s',
  ]);
  const collectors = await startPair(() => ['collector', ...queue]);
  const queries = await startPair(() => ['query', ...store]);
  const urls = collectors.both.map((each) => each.url(4318)).join(',');
  const agents = await startPair(() => ['agent', '--collector', urls, '--data', temporaryFolder()]);

  const [doomed, steady] = [sendTo(agents.both[0], 'doomed'), sendTo(agents.both[1], 'steady')];
  // As an SDK behind a load balancer: a batch that fails goes to the other collector, or is given up.
  const acknowledged: string[] = [];
  const stopPosting = repeat(async () => {
    const root = makeSpan({ service: 'direct', startUs: Date.now() * 1000 });
    const { traceId, spanId: parentSpanId } = root;
    const child = makeSpan({
      service: 'callee',
      traceId,
      parentSpanId,
      startUs: Date.now() * 1000,
    });
    for (const collector of collectors.both) {
      const answer = await postSpans(collector, [root, child]).catch(() => undefined);
      if (answer?.ok) return void acknowledged.push(root.spanId, child.spanId);
    }
  });
  const search = '/api/search?q=service%3Dsteady&limit=1';
  /** Until a span that is sent from now on can be found. */
  const flowing = async () => {
    const sinceUs = Date.now() * 1000;
    const newestUs = async () => (await queries.both[1].api(search)).traces?.[0]?.startUs ?? 0;
    await expect.poll(newestUs, PATIENT).toBeGreaterThan(sinceUs);
  };

  await flowing();
  const { nextCursor } = await queries.both[0].api(search);
  await collectors.kill();
  await flowing();
  await ingesters.kill();
  await flowing();
  await (await nats.leaderOf()).kill();
  await flowing();
  const [deliveredBefore] = await agents.both[0].totals(5778, 'agent_spans_delivered_total');
  await Promise.all([agents.kill(), queries.kill()]);
  await doomed.stop();
  await flowing();
  expect((await queries.both[1].api(`${search}&cursor=${nextCursor}`)).traces).toHaveLength(1);
  await Promise.all([collectors, ingesters, agents, queries].map((pair) => pair.revive()));
  const revived = sendTo(agents.both[0], 'revived');
  await flowing();
  await Promise.all([steady.stop(), revived.stop(), stopPosting()]);

  for (const agent of agents.both) {
    const counters = () => agent.totals(5778, 'agent_spans_waiting', 'agent_spans_dropped_total');
    await expect.poll(counters, PATIENT).toEqual([0, 0]);
  }
  const waiting = () =>
    nats.ask(async ({ streams }) => (await streams.info('spanline')).state.messages);
  await expect.poll(waiting, PATIENT).toBe(0);
  const stored = await exported(queries.both[0]);
  const all = Object.values(stored).flat();
  expect(new Set(all).size).toBe(all.length);
  expect(stored.steady.sort()).toEqual(steady.ids.sort());
  expect(stored.revived.sort()).toEqual(revived.ids.sort());
  expect(acknowledged.filter((id) => !all.includes(id))).toEqual([]);
  // UDP has no acknowledgement. What the killed agent had not yet delivered or spooled is gone.
  expect(stored.doomed.length).toBeGreaterThanOrEqual(deliveredBefore);
  expect(Math.min(deliveredBefore, acknowledged.length)).toBeGreaterThan(0);

  const counted = async () => {
    const { series } = await queries.both[1].api('/api/charts');
    const { edges } = await queries.both[1].api('/api/graph');
    return [series.reduce((sum: number, { total }: any) => sum + total.calls, 0), edges[0]?.calls];
  };
  await expect.poll(counted, PATIENT).toEqual([all.length, stored.callee.length]);
});

it("carries the demo's traces through the compose file's scale profile", async () => {
  const [nats, url] = await Promise.all([startNats(), newStoreUrl()]);
  const running = await composeUp('scale', { SPANLINE_QUEUE: nats.url, SPANLINE_STORE: url });
  const search = '/api/search?q=service%3Dstorefront+trace.service%3Dpayments';
  const found = async () => (await running['scale-query'].api(search)).traces?.length ?? 0;
  await expect.poll(found, PATIENT).toBeGreaterThan(0);
  expect(await running['scale-demo'].stop()).toBe(0);
});
