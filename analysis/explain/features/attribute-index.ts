import type { Attribute } from '../../../proto/span';
import { valueText } from '../../../proto/value-text';
import type { Pattern } from '../../../query-language/condition';
import { numberIn } from '../../../query-language/value-match';
import type { Outcome } from '../explanation';
import { textPattern } from './locations';
import { echoesDuration, isFailureWord, type KeyUse, useOfKey } from './symptoms';

const MAX_KEYS = 4000;
const MAX_KEY_LENGTH = 200;
/** Each key may have these, however many values other keys have used up. */
const RESERVED_VALUES = 32;
const MAX_VALUES_OF_KEY = 2000;
const MAX_SHARED_VALUES = 50_000;
const MAX_VALUES_OF_KEY_IN_TRACE = 64;
const MAX_OCCURRENCES_IN_TRACE = 1500;

export interface KeyRecord {
  readonly use: KeyUse;
  readonly values: Map<string, { readonly pattern: Pattern; readonly occurrences: number[] }>;
  /** Of the key with any value. At the same index are its extremes there, or NaN. */
  readonly occurrences: number[];
  readonly least: number[];
  readonly most: number[];
  numberCount: number;
  echoCount: number;
}

/**
 * Which traces have which attribute. A value is either kept from its first occurrence on or never,
 * so a full index miscounts nothing. A frequent value comes early; it is unique ones that stay out.
 */
export class AttributeIndex {
  readonly keys = new Map<string, KeyRecord>();
  /** Whether a bound made it skip keys, or parts of a trace. */
  overflowed = false;
  #sharedValues = 0;
  #trace = -1;
  #remaining = 0;
  readonly #inTrace = new Map<KeyRecord, { rows: Map<number, number>; seen: Set<string> }>();

  constructor(private readonly by: Outcome) {}

  /** How many occurrences it has kept of the latest trace. */
  get countInTrace(): number {
    return this.#trace < 0 ? 0 : MAX_OCCURRENCES_IN_TRACE - this.#remaining;
  }

  /** A trace's tags must come one after another. */
  add({ key, value }: Attribute, occurrence: Occurrence, spanDurationUs: number): void {
    if (occurrence.trace !== this.#trace) this.#begin(occurrence.trace);
    const record = this.#recordOf(key);
    if (!record || record.use === 'nothing' || value instanceof Uint8Array) return;
    if (this.by === 'failing' && isFailureWord(value)) return;
    const text = valueText(value);
    if (record.use === 'text-values' && /\d/.test(text)) return;
    if (this.#remaining <= 0) {
      this.overflowed = true;
      return;
    }

    const code = packOccurrence(occurrence);
    const inTrace = this.#inTrace.get(record) ?? { rows: new Map(), seen: new Set() };
    this.#inTrace.set(record, inTrace);
    if (!inTrace.rows.has(code)) {
      inTrace.rows.set(code, record.occurrences.push(code) - 1);
      record.least.push(Number.NaN);
      record.most.push(Number.NaN);
      this.#remaining--;
    }
    const number = record.use === 'values-and-numbers' && text.length < 32 && numberIn(text);
    if (typeof number === 'number' && Number.isFinite(number)) {
      const row = inTrace.rows.get(code);
      if (!(record.least[row] <= number)) record.least[row] = number;
      if (!(record.most[row] >= number)) record.most[row] = number;
      record.numberCount++;
      if (echoesDuration(number, spanDurationUs)) record.echoCount++;
    }
    if (inTrace.seen.size < MAX_VALUES_OF_KEY_IN_TRACE) {
      this.#addValue(record, textPattern(text), code, inTrace.seen);
    }
  }

  #addValue({ values }: KeyRecord, pattern: Pattern, code: number, seen: Set<string>): void {
    const name = `${pattern.length}${pattern[0]}`;
    if (seen.has(`${code} ${name}`)) return;
    seen.add(`${code} ${name}`);
    if (!values.has(name)) {
      if (values.size >= RESERVED_VALUES) {
        if (values.size >= MAX_VALUES_OF_KEY || this.#sharedValues >= MAX_SHARED_VALUES) return;
        this.#sharedValues++;
      }
      values.set(name, { pattern, occurrences: [] });
    }
    values.get(name)?.occurrences.push(code);
    this.#remaining--;
  }

  #begin(trace: number): void {
    this.#trace = trace;
    this.#remaining = MAX_OCCURRENCES_IN_TRACE;
    this.#inTrace.clear();
  }

  #recordOf(key: string): KeyRecord | undefined {
    if (key.length <= MAX_KEY_LENGTH && !this.keys.has(key)) {
      if (this.keys.size >= MAX_KEYS) this.overflowed = true;
      else {
        const lists = { occurrences: [], least: [], most: [] };
        const use = useOfKey(key, this.by);
        this.keys.set(key, { use, values: new Map(), ...lists, numberCount: 0, echoCount: 0 });
      }
    }
    return this.keys.get(key);
  }
}

export const MAX_LOCATIONS = 4096;

export interface Occurrence {
  /** Indexes into the sample's lists. */
  readonly trace: number;
  readonly location: number;
  /** Whether the span also meets the query, so that `q AND term` would find it. */
  readonly isMatch: boolean;
}

/** A sample holds up to millions of occurrences, so each is kept as one small integer. */
function packOccurrence({ trace, location, isMatch }: Occurrence): number {
  return (trace * MAX_LOCATIONS + location) * 2 + Number(isMatch);
}

/** @param level the number that was seen, if any */
export function unpackOccurrence(code: number, level = 0): Occurrence & { readonly level: number } {
  const half = Math.floor(code / 2);
  return {
    trace: Math.floor(half / MAX_LOCATIONS),
    location: half % MAX_LOCATIONS,
    isMatch: code % 2 === 1,
    level,
  };
}
