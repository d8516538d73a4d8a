import type { ServerResponse } from 'node:http';
import fc from 'fast-check';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import * as spanline from '../../client/index';
import {
  fakeAgent,
  operations,
  probabilistic,
  rateLimiting,
  stoppedClock,
} from '../support/sampling';
import { countingMetrics } from '../support/tracers';

const inJaeger = (path: string) => require(`jaeger-client/dist/src/${path}`).default;
const JaegerMetrics = inJaeger('metrics/metrics');
const jaeger = {
  ...require('jaeger-client'),
  GuaranteedThroughputSampler: inJaeger('samplers/guaranteed_throughput_sampler'),
  PerOperationSampler: inJaeger('samplers/per_operation_sampler'),
  RemoteThrottler: inJaeger('throttler/remote_throttler'),
};
const NO_REPORTER = { report() {}, setProcess() {} };

afterEach(() => void vi.restoreAllMocks());

function observe(span: any) {
  const context = span.context();
  // jaeger-client sends a repeated key each time, and we send its last value.
  const tags =
    span instanceof spanline.Span
      ? span.tags
      : [...new Map(span._tags.map(({ key, value }: any) => [key, value]))].flat();
  return { flags: context.flags, tags: context.isSampled() ? [...tags] : [] };
}

const byTag = (client: any, firehose = false) =>
  client.experimental.TagEqualsSampler.fromStrategy({
    key: 'user',
    values: { ann: { firehose }, 7: {} },
  });

const SAMPLERS: Record<string, (client: any) => any> = {
  always: (client) => new client.ConstSampler(true),
  never: (client) => new client.ConstSampler(false),
  probabilistic: (client) => new client.ProbabilisticSampler(0.5),
  'rate-limiting': (client) => new client.RateLimitingSampler(2, 2),
  'guaranteed-throughput': (client) => new client.GuaranteedThroughputSampler(0, 0.5),
  tag: byTag,
  'tag, then chance': (client) =>
    new client.experimental.PrioritySampler([byTag(client), new client.ProbabilisticSampler(0.5)]),
  'limit, then tag': (client) =>
    new client.experimental.PrioritySampler([new client.RateLimitingSampler(1, 1), byTag(client)]),
  'priority of none': (client) => new client.experimental.PrioritySampler([]),
};

const step = fc.record({
  action: fc.constantFrom('root', 'child', 'tag', 'tag', 'rename', 'priority', 'debug', 'wait'),
  span: fc.nat(20),
  value: fc.constantFrom('ann', 'bob', 7, 0, 1),
  chance: fc.constantFrom(0.1, 0.9),
});
type Step = typeof step extends fc.Arbitrary<infer Value> ? Value : never;

/** Plays the steps with chance and both clocks under its control. */
function player() {
  const advance = stoppedClock();
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const random = vi.spyOn(Math, 'random');
  return (client: any, sampler: any, steps: Step[]) => {
    const tracer = new client.Tracer('shop', NO_REPORTER, sampler);
    const spans: any[] = [];
    return steps.map(({ action, span: index, value, chance }) => {
      random.mockReturnValue(chance);
      const span = spans[index % spans.length];
      if (action === 'root' || !span) spans.push(tracer.startSpan('root'));
      else if (action === 'child') spans.push(tracer.startSpan('child', { childOf: span }));
      else if (action === 'tag') span.setTag('user', value);
      else if (action === 'rename') span.setOperationName(String(value));
      else if (action === 'priority') span.setTag('sampling.priority', value ? 1 : 0);
      else if (action === 'debug') {
        const childOf = tracer.extract('http_headers', { 'jaeger-debug-id': 'ticket' });
        spans.push(tracer.startSpan('root', { childOf }));
      } else {
        advance(500);
        vi.setSystemTime(Date.now() + 500);
      }
      return spans.map((each) => ({ ...observe(each), final: each.context().samplingFinalized }));
    });
  };
}

describe.each(Object.entries(SAMPLERS))('the %s sampler', (_name, make) => {
  it.each([
    ['ours', spanline],
    ["jaeger-client's", jaeger],
  ])('decides and tags in our tracer as in jaeger-client, when it is %s', (_whose, maker) => {
    const play = player();
    fc.assert(
      fc.property(fc.array(step, { maxLength: 12, size: 'max' }), (steps) => {
        expect(play(spanline, make(maker), steps)).toEqual(play(jaeger, make(jaeger), steps));
      }),
    );
  });

  it('has the same name', () => {
    expect(make(spanline).name()).toBe(make(jaeger).name());
  });
});

it('describes itself in the same words', () => {
  const describeAll = (client: any) =>
    [
      new client.RateLimitingSampler(3),
      new client.GuaranteedThroughputSampler(2, 0.5),
      new client.PerOperationSampler(operations(0.5, 1), 10),
      new client.RemoteSampler('shop', { refreshInterval: 0 }),
    ].map(String);
  expect(describeAll(spanline)).toEqual(describeAll(jaeger));
});

it("sets the firehose flag on the whole trace from a child's tag", () => {
  const run = (client: any) => {
    const tracer = new client.Tracer('shop', NO_REPORTER, byTag(client, true));
    const root = tracer.startSpan('root');
    const child = tracer.startSpan('child', { childOf: root, tags: { user: 'ann' } });
    return [root, child].map(observe);
  };
  expect(run(spanline)).toEqual(run(jaeger));
  expect(run(spanline)[0].flags).toBe(9);
});

it.each([
  ['ours', spanline],
  ["jaeger-client's", jaeger],
])("samples by operation, and by a root's later name, with %s", (_whose, maker) => {
  const run = (client: any, { PerOperationSampler }: any) => {
    const sampler = new PerOperationSampler(operations(0, 0, { pay: 1, health: 0 }), 10);
    const tracer = new client.Tracer('shop', NO_REPORTER, sampler);
    const renamed = tracer.startSpan('POST', { tags: { early: true } });
    const child = tracer.startSpan('pay', { childOf: renamed });
    const before = observe(child);
    renamed.setOperationName('pay');
    const twice = tracer.startSpan('POST').setOperationName('health').setOperationName('pay');
    const plain = ['pay', 'health', 'other'].map((name) => tracer.startSpan(name));
    return [before, ...[renamed, child, twice, ...plain].map(observe)];
  };
  expect(run(spanline, maker)).toEqual(run(jaeger, jaeger));
});

it('asks the same question, and follows and counts the same answers', async () => {
  vi.spyOn(Math, 'random').mockReturnValue(0.5);
  const answers = [
    probabilistic(0.75),
    probabilistic(0.75),
    'not JSON',
    probabilistic(0.25),
    rateLimiting(100),
    {},
    { ...probabilistic(0), operationSampling: operations(0, 10, { pay: 1 }) },
  ];
  const run = async (client: any) => {
    // One answer at a time, since jaeger-client's requests can overlap.
    const waiting: ServerResponse[] = [];
    const agent = await fakeAgent((response) => void waiting.push(response));
    const { counts, metrics } = countingMetrics();
    const seen: unknown[] = [];
    const sampler = new client.RemoteSampler('a&b é', {
      ...agent.address,
      refreshInterval: 10,
      metrics: client === jaeger ? new JaegerMetrics(metrics) : metrics,
      onSamplerUpdate(inForce: unknown) {
        const spans = ['pay', 'other'].map((name) => observe(tracer.startSpan(name)));
        seen.push(JSON.stringify([String(inForce), spans]));
      },
    });
    const tracer = new client.Tracer('shop', NO_REPORTER, sampler);
    for (const [index, answer] of answers.entries()) {
      await expect.poll(() => waiting.length).toBeGreaterThan(index);
      waiting[index].end(typeof answer === 'string' ? answer : JSON.stringify(answer));
      await expect.poll(() => counts['sampler_queries ok']).toBe(index + 1);
    }
    sampler.close();
    return { asked: agent.requests[0].url, seen, counts: { ...counts } };
  };
  expect(await run(spanline)).toEqual(await run(jaeger));
});

it('throttles forced traces in the same way', async () => {
  const run = async (client: any) => {
    let answered = false;
    const agent = await fakeAgent((response) => {
      if (!answered) response.end('{"balances":[{"operation":"pay now","balance":2.5}]}');
      answered = true;
    });
    const { counts, metrics } = countingMetrics();
    const debugThrottler = new client.RemoteThrottler('shop', {
      ...agent.address,
      initialDelayMs: 1,
      metrics: client === jaeger ? new JaegerMetrics(metrics) : metrics,
    });
    const sampler = new client.ConstSampler(false);
    const tracer = new client.Tracer('shop', NO_REPORTER, sampler, { debugThrottler });
    const byPriority = () => tracer.startSpan('pay now', { tags: { 'sampling.priority': 1 } });
    const byHeader = () => {
      const childOf = tracer.extract('http_headers', { 'jaeger-debug-id': 'ticket' });
      return tracer.startSpan('pay now', { childOf });
    };
    const first = byPriority();
    await expect.poll(() => counts['throttler_updates ok']).toBe(1);
    const spans = [first, byHeader(), byPriority(), byHeader(), byPriority()].map(observe);
    debugThrottler.close();
    const asked = agent.requests[0].url?.replace(/uuid=[\da-f-]{36}/, 'uuid=any');
    return { asked, spans, counts: { ...counts } };
  };
  const ours = await run(spanline);
  expect(ours).toEqual(await run(jaeger));
  expect(ours.spans.map(({ flags }) => flags)).toEqual([0, 3, 3, 0, 0]);
});
