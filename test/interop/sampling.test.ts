import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Spanline, temporaryFolder } from '../support/spanline';
import { hostPort } from './support/peer';
import { javaClient } from './support/program';
import { ask, traceWith, valuesByKey } from './support/query';
import { GoTraffic } from './support/traffic';

const probability = (param: number) => ({ type: 'probabilistic', param });

const STRATEGIES = {
  default_strategy: probability(0),
  service_strategies: [
    {
      service: 'shop',
      ...probability(0.25),
      operation_strategies: [
        { operation: 'pay', ...probability(1) },
        { operation: 'health', ...probability(0) },
      ],
    },
    { service: 'limited', type: 'ratelimiting', param: 20 },
  ],
};

async function serveStrategies() {
  const file = join(temporaryFolder(), 'strategies.json');
  const write = (strategies: object) => {
    writeFileSync(`${file}.new`, JSON.stringify(strategies));
    renameSync(`${file}.new`, file);
  };
  write(STRATEGIES);
  const words = ['serve', '--data', temporaryFolder(), '--sampling-file', file];
  return { server: await Spanline.start(words), write };
}

const within = (least: number, most: number) => (value: number) => value >= least && value <= most;

it('has the Go client sample everything when there is no file', async () => {
  const server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const traffic = new GoTraffic('anyone', server).setRates({ browse: 100 });
  await expect.poll(() => traffic.share('browse')).toBe(1);
  await traffic.finish();

  const { sampled } = traffic.latest('browse', Infinity);
  await expect
    .poll(() => server.metric(14268, 'spanline_collector_spans_stored_total'))
    .toBe(sampled);
});

it.for([
  ["the agent's /sampling", 5778, '/sampling'],
  ["the collector's /api/sampling", 14268, '/api/sampling'],
] as const)('has the Go client follow operation rules from %s', async ([, port, path]) => {
  const { server } = await serveStrategies();
  const traffic = new GoTraffic('shop', server, server.url(port, path));
  traffic.setRates({ pay: 50, health: 50, browse: 1000 });
  await expect.poll(() => traffic.share('pay')).toBe(1);
  await expect.poll(() => traffic.share('browse')).toSatisfy(within(0.2, 0.3));
  await traffic.finish();
  // The client lets an operation's first trace through, whatever its lower bound.
  expect(traffic.latest('health', Infinity).sampled).toBeLessThanOrEqual(1);

  const search = new URLSearchParams({ service: 'shop', operation: 'browse', limit: '1' });
  const [trace] = (await ask(server, `/api/traces?${search}`)).body.data;
  expect(valuesByKey(trace.spans[0].tags)).toMatchObject({
    'sampler.type': 'probabilistic',
    'sampler.param': 0.25,
  });
});

it('has the Go client keep to a rate limit', async () => {
  const { server } = await serveStrategies();
  const traffic = new GoTraffic('limited', server).setRates({ browse: 500 });
  // After its first burst, the client settles at the limit.
  await expect.poll(() => traffic.latest('browse', Infinity).sampled).toBeGreaterThan(60);
  const { sampled, seconds } = traffic.latest('browse', 1.5);
  expect(sampled / seconds).toSatisfy(within(15, 25));
  await traffic.finish();
});

it('has a running Go client follow a change of the file', async () => {
  const { server, write } = await serveStrategies();
  const traffic = new GoTraffic('shop', server).setRates({ pay: 100 });
  await expect.poll(() => traffic.share('pay')).toBe(1);
  write({ default_strategy: probability(0) });
  await expect.poll(() => traffic.share('pay')).toBe(0);
  await traffic.finish();
});

it('has the Java client follow operation rules from the older route, in its older spelling', async () => {
  const { server } = await serveStrategies();
  const java = javaClient('sample', 'shop', hostPort(server, 6831), hostPort(server, 5778));
  const trace = await traceWith(server, (await java.result()).traceId, 1);
  expect(valuesByKey(trace.spans[0].tags)).toMatchObject({
    'sampler.type': 'probabilistic',
    'sampler.param': 1,
  });
});

it('brings two Go clients to the adaptive target together, through tenfold changes in traffic', async () => {
  const target = 50;
  const words = ['serve', '--data', temporaryFolder(), '--sampling-target', String(target)];
  const server = await Spanline.start(words);
  const instances = [new GoTraffic('shop', server), new GoTraffic('shop', server)];

  /** How far the last three seconds were from the target; 1 until they all had this traffic. */
  const error = (operation: string, traffic: number) => {
    const total = { started: 0, sampled: 0 };
    for (const instance of instances) {
      const { seconds, started, sampled } = instance.latest(operation, 3);
      if (seconds < 3) return 1;
      total.started += started / seconds;
      total.sampled += sampled / seconds;
    }
    return Math.abs(total.started / traffic - 1) < 0.05 ? Math.abs(total.sampled / target - 1) : 1;
  };

  for (const browse of [1000, 10_000, 1000]) {
    for (const instance of instances) instance.setRates({ browse: browse / 2, pay: 200 / 2 });
    const worstError = () => Math.max(error('browse', browse), error('pay', 200));
    await expect.poll(worstError, { timeout: 90_000, interval: 250 }).toBeLessThan(0.25);
  }
  await Promise.all(instances.map((instance) => instance.finish()));
}, 300_000);
