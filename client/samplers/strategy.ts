import { listOf, nonNegativeOf, objectOf, textOf } from '../remote-config/json-values';

/** The `operationSampling` of a strategy, as a server sends it. */
export interface PerOperationStrategies {
  readonly defaultSamplingProbability: number;
  readonly defaultLowerBoundTracesPerSecond: number;
  readonly perOperationStrategies?:
    | readonly {
        readonly operation: string;
        readonly probabilisticSampling: { readonly samplingRate: number };
      }[]
    | null;
}

/** Probabilities, by operation name. */
export type Rules = ReadonlyMap<string, number>;

export interface OperationStrategy {
  readonly defaultRate: number;
  readonly lowerBound: number;
  readonly rules: Rules;
}

export type Strategy =
  | { readonly type: 'probabilistic'; readonly samplingRate: number }
  | { readonly type: 'ratelimiting'; readonly maxTracesPerSecond: number; readonly rules: Rules }
  | ({ readonly type: 'per-operation' } & OperationStrategy);

/**
 * Reads the response of any version of Jaeger, or of Spanline, and throws if any part of it is wrong.
 * Some write protobuf's JSON, which leaves out whatever is zero, so a missing number counts as 0.
 */
export function readStrategy(json: unknown, maxOperations: number): Strategy {
  const response = objectOf(json, 'the strategy');
  const { probabilisticSampling, rateLimitingSampling, operationSampling } = response;
  if (isRateLimiting(response) && (rateLimitingSampling != null || operationSampling == null)) {
    const { maxTracesPerSecond } = objectOf(rateLimitingSampling, 'rateLimitingSampling');
    return {
      type: 'ratelimiting',
      maxTracesPerSecond: nonNegativeOf(maxTracesPerSecond, 'maxTracesPerSecond'),
      rules: readRules(objectOf(operationSampling ?? {}, 'operationSampling'), maxOperations),
    };
  }
  if (operationSampling != null) {
    return { type: 'per-operation', ...readOperationStrategy(operationSampling, maxOperations) };
  }
  return { type: 'probabilistic', samplingRate: readRate(probabilisticSampling) };
}

export function readOperationStrategy(json: unknown, maxOperations: number): OperationStrategy {
  const fields = objectOf(json, 'operationSampling');
  const lowerBound = fields.defaultLowerBoundTracesPerSecond;
  return {
    defaultRate: nonNegativeOf(fields.defaultSamplingProbability, 'defaultSamplingProbability', 1),
    lowerBound: nonNegativeOf(lowerBound, 'defaultLowerBoundTracesPerSecond'),
    rules: readRules(fields, maxOperations),
  };
}

export function sameRules(some: Rules, others: Rules): boolean {
  return some.size === others.size && [...some].every(([name, rate]) => others.get(name) === rate);
}

function isRateLimiting(response: Record<string, unknown>): boolean {
  const type = response.strategyType;
  if (type == null) {
    return response.rateLimitingSampling != null && response.probabilisticSampling == null;
  }
  const typeName = typeof type === 'string' || typeof type === 'number' ? String(type) : '';
  if (/^(0|probabilistic)$/i.test(typeName)) return false;
  if (/^(1|rate_?limiting)$/i.test(typeName)) return true;
  throw new TypeError('strategyType must be PROBABILISTIC (0) or RATE_LIMITING (1)');
}

function readRules(operationSampling: Record<string, unknown>, maxOperations: number): Rules {
  const rules = new Map<string, number>();
  for (const item of listOf(operationSampling.perOperationStrategies, 'perOperationStrategies')) {
    const rule = objectOf(item, 'each of perOperationStrategies');
    const operation = textOf(rule.operation, 'operation');
    const rate = readRate(rule.probabilisticSampling);
    if (rules.size < maxOperations || rules.has(operation)) rules.set(operation, rate);
  }
  return rules;
}

function readRate(json: unknown): number {
  return nonNegativeOf(objectOf(json, 'probabilisticSampling').samplingRate, 'samplingRate', 1);
}
