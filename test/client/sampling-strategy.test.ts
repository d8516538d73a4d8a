import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readStrategy, type Strategy } from '../../client/samplers/strategy';
import { operations, probabilistic, rateLimiting } from '../support/sampling';

const MAX_OPERATIONS = 5;
const rate = fc.oneof(fc.constant(0), fc.double({ min: 0, max: 1, noNaN: true }));
const amount = fc.oneof(fc.constant(0), fc.double({ min: 0, max: 1e6, noNaN: true }));
const name = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', 'constructor'));
const rules = fc
  .array(fc.tuple(name, rate), { maxLength: MAX_OPERATIONS })
  .map((pairs) => new Map(pairs));

const strategy: fc.Arbitrary<Strategy> = fc.oneof(
  fc.record({ type: fc.constant('probabilistic' as const), samplingRate: rate }),
  fc.record({ type: fc.constant('ratelimiting' as const), maxTracesPerSecond: amount, rules }),
  fc.record({
    type: fc.constant('per-operation' as const),
    defaultRate: rate,
    lowerBound: amount,
    rules,
  }),
);

const dialect = fc.record({
  types: fc.constantFrom<unknown[]>([0, 1], ['0', '1'], ['PROBABILISTIC', 'RATE_LIMITING'], []),
  quotesNumbers: fc.boolean(),
  omitsZeros: fc.boolean(),
  noRules: fc.constantFrom<unknown>([], null, undefined),
  noBranch: fc.constantFrom(null, undefined),
});
type Dialect = typeof dialect extends fc.Arbitrary<infer Value> ? Value : never;

function encode(meant: Strategy, { types, quotesNumbers, omitsZeros, noRules, noBranch }: Dialect) {
  const number = (value: number) =>
    value === 0 && omitsZeros ? undefined : quotesNumbers ? String(value) : value;
  const list = [...('rules' in meant ? meant.rules : [])].map(([operation, value]) => ({
    operation,
    probabilisticSampling: { samplingRate: number(value) },
  }));
  const answer: Record<string, unknown> = {
    strategyType: types[meant.type === 'ratelimiting' ? 1 : 0],
    probabilisticSampling: noBranch,
    rateLimitingSampling: noBranch,
    operationSampling: noBranch,
  };
  const perOperationStrategies = list.length > 0 ? list : noRules;
  if (meant.type === 'probabilistic') {
    answer.probabilisticSampling = { samplingRate: number(meant.samplingRate) };
  } else if (meant.type === 'ratelimiting') {
    answer.rateLimitingSampling = { maxTracesPerSecond: number(meant.maxTracesPerSecond) };
    if (list.length > 0) answer.operationSampling = { perOperationStrategies };
  } else {
    answer.operationSampling = {
      defaultSamplingProbability: number(meant.defaultRate),
      defaultLowerBoundTracesPerSecond: number(meant.lowerBound),
      perOperationStrategies,
    };
  }
  return JSON.parse(JSON.stringify(answer));
}

/** Every place in a JSON value, as its holder and its key. */
function places(value: any): [any, string][] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...places(value[key])] as any);
}

it('reads a strategy back from every dialect', () => {
  fc.assert(
    fc.property(strategy, dialect, (meant, how) => {
      expect(readStrategy(encode(meant, how), MAX_OPERATIONS)).toEqual(meant);
    }),
  );
});

it('gives a usable strategy or names the error, whatever is put in any place', () => {
  const odd = fc.oneof(fc.jsonValue(), fc.constantFrom(-1, 2, '', 'NaN', 'Infinity', '1e999'));
  fc.assert(
    fc.property(strategy, dialect, fc.nat(), odd, (meant, how, at, value) => {
      const holder = { answer: encode(meant, how) };
      const all = places(holder);
      const [parent, key] = all[at % all.length];
      parent[key] = value;
      let read: any;
      try {
        read = readStrategy(holder.answer, 3);
      } catch (error) {
        expect((error as Error).message).toMatch(/^[\w ]+ must be /);
        return;
      }
      const rates = [
        read.samplingRate ?? 0,
        read.defaultRate ?? 0,
        ...(read.rules?.values() ?? []),
      ];
      const amounts = [...rates, read.maxTracesPerSecond ?? 0, read.lowerBound ?? 0];
      expect(amounts.filter((each) => !Number.isFinite(each) || each < 0)).toEqual([]);
      expect(Math.max(...rates)).toBeLessThanOrEqual(1);
      expect(read.rules?.size ?? 0).toBeLessThanOrEqual(3);
    }),
  );
});

it.each([
  [null, 'the strategy'],
  [{}, 'probabilisticSampling'],
  [{ strategyType: 1 }, 'rateLimitingSampling'],
  [{ ...probabilistic(1), strategyType: 'ADAPTIVE' }, 'strategyType'],
  [probabilistic(1.5), 'samplingRate'],
  [probabilistic(null), 'samplingRate'],
  [probabilistic(true), 'samplingRate'],
  [rateLimiting(-1), 'maxTracesPerSecond'],
  [{ operationSampling: operations(0.5, 0, { pay: 2 }) }, 'samplingRate'],
])('refuses %j for %s', (answer, field) => {
  expect(() => readStrategy(answer, MAX_OPERATIONS)).toThrow(`${field} must be`);
});
