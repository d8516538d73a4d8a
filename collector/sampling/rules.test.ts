import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DecodeError } from '../../proto/decode-error';
import { strategyFromJson, strategyToJson } from '../../proto/jaeger/sampling-json';
import { operations, probabilistic, rateLimiting } from '../../test/support/sampling';
import { parseRules } from './parse-rules';
import { type AdaptiveSource, Strategies } from './rules';

const chance = (param: unknown, rules?: Record<string, number>) => ({
  type: 'probabilistic',
  param,
  ...(rules && withRules(rules)),
});
const limit = (param: unknown) => ({ type: 'ratelimiting', param });
const withRules = (rules: Record<string, number>): object => ({
  operation_strategies: Object.entries(rules).map(([operation, p]) => ({
    operation,
    ...chance(p),
  })),
});
const per = (base: object, ...given: Parameters<typeof operations>) => ({
  ...base,
  operationSampling: { ...operations(...given), defaultUpperBoundTracesPerSecond: 0 },
});
const fileOf = (byDefault: object | undefined, shop?: object) =>
  JSON.stringify({
    default_strategy: byDefault,
    service_strategies: shop && [{ service: 'shop', ...shop }],
  });

function served(text: string, adaptive?: AdaptiveSource) {
  return strategyToJson(
    new Strategies(parseRules(text).rules, adaptive).strategyOf('shop'),
    'names',
  );
}

const DEFAULT = chance(0.5, { health: 0, pay: 0.9 });

it.each<[string, string, object]>([
  ['0.001 when there is no default', '{}', probabilistic(0.001)],
  [
    'the whole default when unlisted',
    fileOf(DEFAULT),
    per(probabilistic(0.5), 0.5, 0, { health: 0, pay: 0.9 }),
  ],
  [
    "the default's rules under its own probability",
    fileOf(DEFAULT, chance(0.2)),
    per(probabilistic(0.2), 0.2, 0, { health: 0, pay: 0.9 }),
  ],
  [
    'its own rule in a clash',
    fileOf(DEFAULT, chance(0.2, { pay: 1 })),
    per(probabilistic(0.2), 0.2, 0, { pay: 1, health: 0 }),
  ],
  [
    "the file's default when it has no type",
    fileOf(chance(0.5), withRules({ pay: 1 })),
    per(probabilistic(0.5), 0.5, 0, { pay: 1 }),
  ],
  ['a rate limit that no inherited rule undoes', fileOf(DEFAULT, limit(5)), rateLimiting(5)],
  [
    'a rate limit with rules, if it asks',
    fileOf(DEFAULT, { ...limit(5), ...withRules({ pay: 1 }) }),
    per(rateLimiting(5), 0.001, 0, { pay: 1, health: 0 }),
  ],
  ['keys in any case', '{"Default_Strategy":{"Type":"ratelimiting","PARAM":0}}', rateLimiting(0)],
])('gives a service %s', (_, text, expected) => {
  expect(served(text)).toEqual(expected);
});

it.each([
  [0.5, 1],
  [2.7, 2],
  [1e6, 32_767],
])('serves a limit of %d as %i, with a warning', (asked, given) => {
  expect(served(fileOf(limit(asked)))).toEqual(rateLimiting(given));
  expect(parseRules(fileOf(limit(asked))).warnings).toEqual([
    expect.stringContaining(`default_strategy.param is served as ${given}, not ${asked}`),
  ]);
});

it('adapts whatever the file does not fix', () => {
  const adaptive: AdaptiveSource = {
    lowerBoundPerSecond: 0.01,
    probabilitiesOf: () => Object.entries({ pay: 0.3, browse: 0.04 }),
  };
  expect(served(fileOf(DEFAULT), adaptive)).toEqual(
    per(probabilistic(0.5), 0.5, 0.01, { health: 0, pay: 0.9, browse: 0.04 }),
  );
  expect(served(fileOf(undefined, chance(0.2)), adaptive)).toEqual(probabilistic(0.2));
});

it("gives a service its own baggage restrictions, or else the default's", () => {
  const text = fileOf({ baggage_restrictions: [{ key: 'tenant' }] }, { baggage_restrictions: [] });
  const strategies = new Strategies(parseRules(text).rules);
  expect(strategies.restrictionsOf('shop')).toEqual([]);
  expect(strategies.restrictionsOf('bank')).toEqual([
    { baggageKey: 'tenant', maxValueLength: 2048 },
  ]);
});

it.each([
  [' ', 'it is empty'],
  ['[]', 'the file must be an object'],
  ['{\n  "a": 1,\n}', 'at line 3, column 1'],
  [fileOf({ type: 'const', param: 1 }), 'default_strategy.type must be "probabilistic" or'],
  [fileOf({ param: 1 }), 'default_strategy.type is missing'],
  [fileOf({ type: 'probabilistic', parm: 1 }), 'default_strategy.param is missing'],
  [fileOf(chance('0.5')), 'from 0 to 1, not "0.5"'],
  [fileOf({}, limit(-1)), 'service_strategies[0].param must be'],
  [fileOf({}, chance(1, { pay: 1.5 })), 'service_strategies[0].operation_strategies[0].param must'],
  [fileOf({}, { service: '' }), 'service_strategies[0].service must be a name'],
])('refuses %s', (text, message) => {
  expect(() => parseRules(text)).toThrow(message);
});

it.each([
  [fileOf({}, { operations: [] }), 'service_strategies[0] has the unknown key "operations"'],
  [fileOf({ operation_strategies: [{ operation: 'a', ...limit(1) }] }), '[0] is ignored'],
  [fileOf({ ...limit(1), ...withRules({ pay: 1 }) }), 'drop the limit'],
  ['{"service_strategies":[{"service":"a"},{"service":"a"}]}', '[1].service repeats "a"'],
])('warns of %s', (text, message) => {
  expect(parseRules(text).warnings).toEqual([expect.stringContaining(message)]);
});

it('either refuses a file in one line or serves a strategy that a client can read', () => {
  const orJunk = (good: fc.Arbitrary<unknown>) =>
    fc.oneof(
      { arbitrary: good, weight: 15 },
      { arbitrary: fc.jsonValue({ maxDepth: 1 }), weight: 1 },
    );
  const type = orJunk(fc.constantFrom('probabilistic', 'ratelimiting'));
  const param = orJunk(fc.double({ min: 0, max: 1.1 }));
  const rule = fc.record({ operation: orJunk(fc.string()), type, param });
  const entry = fc.record({
    type,
    param,
    operation_strategies: orJunk(fc.array(orJunk(rule), { maxLength: 3 })),
  });
  const text = fc.oneof(
    fc.tuple(entry, entry).map((pair) => fileOf(...pair)),
    fc.json(),
    fc.string({ unit: 'binary' }),
  );
  fc.assert(
    fc.property(text, (file) => {
      let json: object;
      try {
        json = served(file);
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
        expect((error as Error).message).not.toContain('\n');
        return;
      }
      expect(strategyToJson(strategyFromJson(json), 'names')).toEqual(json);
    }),
  );
});
