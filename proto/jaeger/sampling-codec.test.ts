import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  decodeStrategyResponse,
  encodeStrategyRequest,
} from '../../test/support/reference-sampling';
import { DecodeError } from '../decode-error';
import { restrictionsFromJson, strategyFromJson, strategyToJson } from './sampling-json';
import { decodeStrategyRequest, encodeStrategyResponse } from './sampling-protobuf';
import { MAX_TRACES_PER_SECOND, type SamplingStrategy } from './sampling-strategy';

const name = fc.string({ unit: 'grapheme', size: 'medium' });
const probability = fc.double({ min: 0, max: 1, noNaN: true });
const strategy: fc.Arbitrary<SamplingStrategy> = fc.record(
  {
    base: fc.oneof(
      fc.record({ type: fc.constant('probabilistic'), probability }),
      fc.record({
        type: fc.constant('ratelimiting'),
        tracesPerSecond: fc.nat(MAX_TRACES_PER_SECOND),
      }),
    ),
    operations: fc.record({
      defaultProbability: probability,
      lowerBoundPerSecond: probability,
      probabilities: fc.array(fc.tuple(name, probability)).map((pairs) => new Map(pairs)),
    }),
  },
  { requiredKeys: ['base'] },
);

it('reads back the JSON that it writes, in either format', () => {
  fc.assert(
    fc.property(strategy, fc.constantFrom('names', 'numbers'), (given, format) => {
      const text = JSON.stringify(strategyToJson(given, format));
      expect(strategyFromJson(JSON.parse(text))).toEqual(given);
    }),
  );
});

it('says the same in protobuf as in JSON, as protobufjs reads it', () => {
  fc.assert(
    fc.property(strategy, name, (given, service) => {
      expect(decodeStrategyResponse(encodeStrategyResponse(given))).toEqual(
        strategyToJson(given, 'names'),
      );
      expect(decodeStrategyRequest(encodeStrategyRequest(service))).toBe(service);
    }),
  );
});

it('throws only a DecodeError, whatever the input', () => {
  const unexpectedErrorOf = (decode: () => unknown) => {
    try {
      return void decode();
    } catch (error) {
      return error instanceof DecodeError ? undefined : error;
    }
  };
  const branch = fc.constantFrom(
    'probabilisticSampling',
    'rateLimitingSampling',
    'operationSampling',
  );
  const json = fc.oneof(fc.jsonValue(), fc.dictionary(branch, fc.jsonValue()));
  fc.assert(
    fc.property(fc.uint8Array(), json, (bytes, value) => {
      expect(unexpectedErrorOf(() => decodeStrategyRequest(bytes))).toBeUndefined();
      expect(unexpectedErrorOf(() => strategyFromJson(value))).toBeUndefined();
      expect(unexpectedErrorOf(() => restrictionsFromJson(value))).toBeUndefined();
    }),
  );
});
