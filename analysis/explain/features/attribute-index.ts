import type { Attribute } from '../../../proto/span';
import { valueText } from '../../../proto/value-text';
import type { Pattern } from '../../../query-language/condition';
import { numberIn } from '../../../query-language/number-in';
import type { Outcome } from '../explanation';
import { textPattern } from './places';
import { echoesDuration, isFailureWord, type KeyUse, useOfKey } from './restatements';
import { packed, type Sighting } from './sightings';

const MAX_KEYS = 4000;
const MAX_KEY_LENGTH = 200;
/** Each key may have these, however many values other keys have used up. */
const RESERVED_VALUES = 32;
const MAX_VALUES_OF_KEY = 2000;
const MAX_SHARED_VALUES = 50_000;
const MAX_VALUES_OF_KEY_IN_TRACE = 64;
const MAX_SIGHTINGS_IN_TRACE = 1500;

export interface KeyRecord {
  readonly use: KeyUse;
  readonly values: Map<string, { readonly pattern: Pattern; readonly sightings: number[] }>;
  /** Of the key with any value. At the same index are its extremes there, or NaN. */
  readonly sightings: number[];
  readonly least: number[];
  readonly most: number[];
  numberCount: number;
  echoCount: number;
}

/**
 * Which traces have which attribute. A value is either kept from its first sighting on or never,
 * so a full index miscounts nothing. A frequent value comes early; it is unique ones that stay out.
 */
export class AttributeIndex {
  readonly keys = new Map<string, KeyRecord>();
  /** Whether keys were passed over, or parts of a trace. */
  overflowed = false;
  #sharedValues = 0;
  #trace = -1;
  #room = 0;
  readonly #inTrace = new Map<KeyRecord, { rows: Map<number, number>; seen: Set<string> }>();

  constructor(private readonly by: Outcome) {}

  /** A trace's tags must come one after another. */
  add({ key, value }: Attribute, sighting: Sighting, spanDurationUs: number): void {
    if (sighting.trace !== this.#trace) this.#begin(sighting.trace);
    const record = this.#recordOf(key);
    if (!record || record.use === 'nothing' || value instanceof Uint8Array) return;
    if (this.by === 'failing' && isFailureWord(value)) return;
    const text = valueText(value);
    if (record.use === 'text-values' && /\d/.test(text)) return;
    if (this.#room <= 0) {
      this.overflowed = true;
      return;
    }

    const code = packed(sighting);
    const inTrace = this.#inTrace.get(record) ?? { rows: new Map(), seen: new Set() };
    this.#inTrace.set(record, inTrace);
    if (!inTrace.rows.has(code)) {
      inTrace.rows.set(code, record.sightings.push(code) - 1);
      record.least.push(Number.NaN);
      record.most.push(Number.NaN);
      this.#room--;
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
      values.set(name, { pattern, sightings: [] });
    }
    values.get(name)?.sightings.push(code);
    this.#room--;
  }

  #begin(trace: number): void {
    this.#trace = trace;
    this.#room = MAX_SIGHTINGS_IN_TRACE;
    this.#inTrace.clear();
  }

  #recordOf(key: string): KeyRecord | undefined {
    if (key.length <= MAX_KEY_LENGTH && !this.keys.has(key)) {
      if (this.keys.size >= MAX_KEYS) this.overflowed = true;
      else {
        const lists = { sightings: [], least: [], most: [] };
        const use = useOfKey(key, this.by);
        this.keys.set(key, { use, values: new Map(), ...lists, numberCount: 0, echoCount: 0 });
      }
    }
    return this.keys.get(key);
  }
}
