import { expect, it, vi } from 'vitest';
import type { Span, Value } from '../../../proto/span';
import type { Counts } from '../../../store/sampling-store';
import { testContext } from '../../../test/support/parts';
import { makeSpan, type SpanSketch } from '../../../test/support/spans';
import { AdaptiveProbabilities } from './adaptive-probabilities';
import { MAX_OPERATIONS, MAX_OPERATIONS_PER_SERVICE, MAX_SERVICES } from './operation-table';
import { RootCounter } from './root-counter';
import { startUpdateLoop } from './update-loop';

const root = (param: Value, sketch: SpanSketch = {}, type = 'probabilistic') =>
  makeSpan({ tags: { 'sampler.type': type, 'sampler.param': param }, ...sketch });
const many = (length: number, sketch: (index: number) => SpanSketch) =>
  Array.from({ length }, (_, index) => root(0.001, sketch(index)));

function countsOf(spans: Span[]): Counts {
  const counter = new RootCounter();
  counter.add(spans);
  return counter.take().counts;
}

it('weighs a root by its probability, however that is spelled', () => {
  const tags = { 'jaeger.sampler.type': 'probabilistic', 'jaeger.sampler.param': 0.1 };
  const spans = [
    root(0.5),
    root('0.25'),
    root(1n),
    makeSpan({ tags }),
    root(0.01, {}, 'lowerbound'),
  ];
  expect(countsOf(spans).get('shop')?.get('work')).toMatchObject({
    requests: 17,
    leastProbability: 0.01,
  });
});

it('counts no child, old span, other sampler or senseless probability', () => {
  const counts = countsOf([
    makeSpan(),
    root(0.5, { parentSpanId: '00000000000000aa' }),
    root(0.5, { startUs: (Date.now() - 3_600_000) * 1000 }),
    root(0.5, { name: 'x'.repeat(257) }),
    root(1, {}, 'const'),
    ...[0, -1, 2, 1e-300, Number.NaN, 'half', null, [0.5]].map((param) => root(param)),
  ]);
  expect(counts.size).toBe(0);
});

it('gives each operation of each service its own probability', () => {
  const adaptive = new AdaptiveProbabilities(1);
  const spans = [
    ...many(100, () => ({ name: 'busy' })),
    ...many(5, () => ({ name: 'calm' })),
    ...many(20, () => ({ name: 'busy', service: 'bank' })),
  ];
  adaptive.adapt(countsOf(spans), 10);
  expect(Object.fromEntries(adaptive.probabilitiesOf('shop'))).toEqual({ busy: 1e-4, calm: 0.002 });
  expect(Object.fromEntries(adaptive.probabilitiesOf('bank'))).toEqual({ busy: 5e-4 });
});

it.each([
  [MAX_OPERATIONS_PER_SERVICE, (index: number) => ({ name: `${index}` })],
  [MAX_SERVICES, (index: number) => ({ service: `${index}` })],
  [MAX_OPERATIONS, (index: number) => ({ service: `${index % 50}`, name: `${index}` })],
])('keeps at most %i operations, and forgets silent ones', (most, sketch) => {
  const adaptive = new AdaptiveProbabilities(1);
  adaptive.adapt(countsOf(many(most + 5, sketch)), 10);
  adaptive.adapt(countsOf(many(5, (index) => sketch(most + 5 + index))), 10);
  expect(adaptive.operationCount).toBe(most);
  adaptive.adapt(new Map(), 3601);
  expect(adaptive.operationCount).toBe(0);
});

it('soon makes room in a service that is full of names that came once', () => {
  const adaptive = new AdaptiveProbabilities(1);
  adaptive.adapt(countsOf(many(2000, (index) => ({ name: `/user/${index}` }))), 10);
  adaptive.adapt(countsOf([root(0.001)]), 100);
  expect([...adaptive.probabilitiesOf('shop')].map(([name]) => name)).toEqual(['work']);
});

it('goes on after its source fails, and says so once', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const context = testContext();
  const adaptive = new AdaptiveProbabilities(1);
  const counts = countsOf(many(100, () => ({})));
  const take = vi.fn().mockRejectedValue(new Error('away'));
  const running = await startUpdateLoop(context, adaptive, { take, pauseMs: () => 10_000 });
  await vi.advanceTimersByTimeAsync(20_000);
  take.mockResolvedValue([{ counts, seconds: 20 }]);
  await vi.advanceTimersByTimeAsync(10_000);
  await running.close();
  vi.useRealTimers();
  expect([...adaptive.probabilitiesOf('shop')]).toEqual([['work', 2e-4]]);
  expect(context.lines).toMatchObject([
    { reason: 'away' },
    { msg: expect.stringMatching(/again/) },
  ]);
});
