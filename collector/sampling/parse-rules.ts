import {
  type BaggageRestriction,
  type BaseStrategy,
  MAX_BAGGAGE_KEYS,
  MAX_TRACES_PER_SECOND,
} from '../../proto/jaeger/sampling-strategy';
import { FileValue } from './file-value';
import { type Entry, FALLBACK_PROBABILITY, type Rules } from './rules';

const ENTRY_KEYS = ['type', 'param', 'operation_strategies', 'baggage_restrictions'] as const;
type EntryFields = Record<(typeof ENTRY_KEYS)[number], FileValue>;

const PROBABILITY = 'a probability from 0 to 1';
/** Where the clients cut a value when nothing restricts it. */
const DEFAULT_MAX_VALUE_LENGTH = 2048;

/**
 * Reads Jaeger's strategy file. What has no sensible meaning throws a `DecodeError`, and what is
 * ignored or changed gets a warning. Both name the place.
 */
export function parseRules(text: string): { rules: Rules; warnings: string[] } {
  const warnings: string[] = [];
  const file = FileValue.parse(text, warnings).fields('default_strategy', 'service_strategies');
  const byDefault = entryOf(file.default_strategy.fields(...ENTRY_KEYS));
  const byService = new Map<string, Entry>();
  for (const item of file.service_strategies.items()) {
    const fields = item.fields('service', ...ENTRY_KEYS);
    setOnce(byService, fields.service, entryOf(fields, byDefault.base));
  }
  return { rules: { byDefault, byService }, warnings };
}

function entryOf(fields: EntryFields, inherited?: BaseStrategy): Entry {
  const { type, param, operation_strategies, baggage_restrictions } = fields;
  const base = type.isAbsent && param.isAbsent ? undefined : baseOf(type, param);
  const operations = operationsOf(operation_strategies);
  if ((base ?? inherited)?.type === 'ratelimiting' && operations.size > 0) {
    operation_strategies.warn(
      "come with a rate limit. Spanline's client obeys both, but Jaeger's clients drop the limit " +
        `and sample other operations with probability ${FALLBACK_PROBABILITY}`,
    );
  }
  const baggage = baggage_restrictions.isAbsent ? undefined : baggageOf(baggage_restrictions);
  return { base, operations, baggage };
}

function baseOf(type: FileValue, param: FileValue): BaseStrategy {
  if (typeOf(type) === 'probabilistic') {
    return { type: 'probabilistic', probability: param.amount(1, PROBABILITY) };
  }
  const asked = param.amount(Number.MAX_VALUE, 'a number of traces a second, 0 or more');
  // Rounding 0.5 down, as Jaeger does, would turn tracing off.
  const whole = asked > 0 && asked < 1 ? 1 : Math.floor(asked);
  const tracesPerSecond = Math.min(whole, MAX_TRACES_PER_SECOND);
  if (tracesPerSecond !== asked) {
    param.warn(
      `is served as ${tracesPerSecond}, not ${asked}: ` +
        `clients read a rate limit as a whole number up to ${MAX_TRACES_PER_SECOND}`,
    );
  }
  return { type: 'ratelimiting', tracesPerSecond };
}

function typeOf(type: FileValue): BaseStrategy['type'] {
  if (type.value === 'probabilistic' || type.value === 'ratelimiting') return type.value;
  return type.refuse('"probabilistic" or "ratelimiting"');
}

function operationsOf(list: FileValue): Map<string, number> {
  const probabilities = new Map<string, number>();
  for (const item of list.items()) {
    const { operation, type, param } = item.fields('operation', 'type', 'param');
    if (type.isAbsent || typeOf(type) === 'probabilistic') {
      setOnce(probabilities, operation, param.amount(1, PROBABILITY));
    } else item.warn('is ignored: an operation can have a probability, but not a rate limit');
  }
  return probabilities;
}

function baggageOf(list: FileValue): BaggageRestriction[] {
  const lengths = new Map<string, number>();
  for (const item of list.items()) {
    const { key, max_value_length: length } = item.fields('key', 'max_value_length');
    const expected = 'a whole number of characters';
    const most = length.isAbsent ? DEFAULT_MAX_VALUE_LENGTH : length.amount(2 ** 31 - 1, expected);
    setOnce(lengths, key, Number.isInteger(most) ? most : length.refuse(expected));
  }
  if (lengths.size > MAX_BAGGAGE_KEYS) list.fail(`has over ${MAX_BAGGAGE_KEYS} keys`);
  return [...lengths].map(([baggageKey, maxValueLength]) => ({ baggageKey, maxValueLength }));
}

function setOnce<Value>(map: Map<string, Value>, key: FileValue, value: Value): void {
  const name = key.name();
  if (map.has(name)) key.warn(`repeats ${JSON.stringify(name)}, and replaces the earlier entry`);
  map.set(name, value);
}
