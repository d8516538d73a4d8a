import { listOf, objectOf, textOf, throwInvalid } from '../json/json-values';
import type {
  BaggageRestriction,
  BaseStrategy,
  OperationStrategies,
  SamplingStrategy,
} from './sampling-strategy';

/** The oldest clients read `strategyType` only as a number, and later ones only as a name. */
export type StrategyTypeFormat = 'names' | 'numbers';

const TYPES = {
  probabilistic: { names: 'PROBABILISTIC', numbers: 0 },
  ratelimiting: { names: 'RATE_LIMITING', numbers: 1 },
} as const;

/** Zeros and empty lists are written out: jaeger-client rejects a response that lacks them. */
export function strategyToJson({ base, operations }: SamplingStrategy, format: StrategyTypeFormat) {
  return {
    strategyType: TYPES[base.type][format],
    ...(base.type === 'probabilistic'
      ? { probabilisticSampling: { samplingRate: base.probability } }
      : { rateLimitingSampling: { maxTracesPerSecond: base.tracesPerSecond } }),
    ...(operations && { operationSampling: operationsToJson(operations) }),
  };
}

function operationsToJson(operations: OperationStrategies) {
  return {
    defaultSamplingProbability: operations.defaultProbability,
    defaultLowerBoundTracesPerSecond: operations.lowerBoundPerSecond,
    perOperationStrategies: [...operations.probabilities].map(([operation, samplingRate]) => ({
      operation,
      probabilisticSampling: { samplingRate },
    })),
    defaultUpperBoundTracesPerSecond: 0,
  };
}

/** Goes by the branches that are present and not by `strategyType`, as Jaeger's IDL advises. */
export function strategyFromJson(json: unknown): SamplingStrategy {
  const { probabilisticSampling, rateLimitingSampling, operationSampling } = objectOf(
    json,
    'the strategy',
  );
  const operations = operationSampling == null ? undefined : operationsFromJson(operationSampling);
  let base: BaseStrategy;
  if (probabilisticSampling != null) {
    base = { type: 'probabilistic', probability: probabilityOf(probabilisticSampling) };
  } else if (rateLimitingSampling != null) {
    const { maxTracesPerSecond } = objectOf(rateLimitingSampling, 'rateLimitingSampling');
    const tracesPerSecond = nonNegativeOf(maxTracesPerSecond, 'maxTracesPerSecond');
    base = { type: 'ratelimiting', tracesPerSecond };
  } else if (operations) {
    base = { type: 'probabilistic', probability: operations.defaultProbability };
  } else return throwInvalid('the answer', 'a sampling strategy', json ?? 'null');
  return operations ? { base, operations } : { base };
}

function operationsFromJson(json: unknown): OperationStrategies {
  const fields = objectOf(json, 'operationSampling');
  const rules = listOf(fields.perOperationStrategies, 'perOperationStrategies').map((item) => {
    const { operation, probabilisticSampling } = objectOf(item, 'an operation strategy');
    return [textOf(operation, 'operation'), probabilityOf(probabilisticSampling)] as const;
  });
  return {
    defaultProbability: nonNegativeOf(
      fields.defaultSamplingProbability,
      'the default probability',
      1,
    ),
    lowerBoundPerSecond: nonNegativeOf(fields.defaultLowerBoundTracesPerSecond, 'the lower bound'),
    probabilities: new Map(rules),
  };
}

export function restrictionsFromJson(json: unknown): BaggageRestriction[] {
  // Null must not count as an empty list, which would deny every key.
  if (!Array.isArray(json)) return throwInvalid('the restrictions', 'a list', json ?? 'null');
  return json.map((item) => {
    const { baggageKey, maxValueLength } = objectOf(item, 'a restriction');
    return {
      baggageKey: textOf(baggageKey, 'baggageKey'),
      maxValueLength: nonNegativeOf(maxValueLength, 'maxValueLength'),
    };
  });
}

function probabilityOf(json: unknown): number {
  return nonNegativeOf(objectOf(json, 'probabilisticSampling').samplingRate, 'samplingRate', 1);
}

/** Protobuf's JSON leaves out a zero. */
function nonNegativeOf(value: unknown, name: string, max = 2 ** 31 - 1): number {
  if (value === undefined || value === null) return 0;
  if (typeof value === 'number' && value >= 0 && value <= max) return value;
  return throwInvalid(name, `a number from 0 to ${max}`, value);
}
