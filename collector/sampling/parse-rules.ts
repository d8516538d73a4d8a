import { DecodeError } from '../../proto/decode-error';
import {
  type BaggageRestriction,
  type BaseStrategy,
  MAX_BAGGAGE_KEYS,
  MAX_TRACES_PER_SECOND,
} from '../../proto/jaeger/sampling-strategy';
import { listOf, objectOf, throwInvalid } from '../../proto/json/json-values';
import { parseJson } from '../../proto/json/parse-json';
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

/** A value of a JSON file that a person wrote. It knows its location, for errors and warnings. */
class FileValue {
  private constructor(
    readonly value: unknown,
    /** As in `service_strategies[2].param`. Empty for the whole file. */
    private readonly path: string,
    private readonly warnings: string[],
  ) {}

  static parse(text: string, warnings: string[]): FileValue {
    if (text.trim() === '') throw new DecodeError('it is empty');
    try {
      return new FileValue(parseJson(text), '', warnings);
    } catch (error) {
      const message = (error as Error).message.replace(
        /(?: in JSON)? at position (\d+).*/,
        (_, at) => {
          const lines = text.slice(0, Number(at)).split('\n');
          return ` at line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
        },
      );
      throw new DecodeError(message);
    }
  }

  get isAbsent(): boolean {
    return this.value === undefined || this.value === null;
  }

  get #location(): string {
    return this.path || 'the file';
  }

  /** Keys match in any case, as they do for Jaeger. Any other key gets a warning. */
  fields<Key extends string>(...keys: Key[]): Record<Key, FileValue> {
    const given = new Map<string, unknown>();
    for (const [key, value] of Object.entries(objectOf(this.value, this.#location))) {
      given.set(key.toLowerCase(), value);
      if ((keys as string[]).includes(key.toLowerCase())) continue;
      const quoted = JSON.stringify(key.slice(0, 60));
      this.warn(`has the unknown key ${quoted}, which is ignored. It may have ${keys.join(', ')}`);
    }
    const prefix = this.path && `${this.path}.`;
    const fields = keys.map((key) => [
      key,
      new FileValue(given.get(key), prefix + key, this.warnings),
    ]);
    return Object.fromEntries(fields);
  }

  items(): FileValue[] {
    return listOf(this.value, this.#location).map(
      (item, index) => new FileValue(item, `${this.path}[${index}]`, this.warnings),
    );
  }

  name(): string {
    const { value } = this;
    return typeof value === 'string' && value !== '' ? value.toWellFormed() : this.refuse('a name');
  }

  /** From 0 to `most`. */
  amount(most: number, expected: string): number {
    const { value } = this;
    return typeof value === 'number' && value >= 0 && value <= most ? value : this.refuse(expected);
  }

  refuse(expected: string): never {
    if (this.isAbsent) this.fail(`is missing. It must be ${expected}`);
    return throwInvalid(this.#location, expected, this.value);
  }

  fail(message: string): never {
    throw new DecodeError(`${this.#location} ${message}`);
  }

  warn(message: string): void {
    this.warnings.push(`${this.#location} ${message}`);
  }
}
