import { randomInt } from 'node:crypto';
import {
  type BreakdownQuery,
  DURATION_RANGES_US,
  durationRangeOf,
  type GroupKey,
  MAX_VALUE_LENGTH,
} from '../../analysis/graph/breakdown-types';
import { ByteWriter } from '../../proto/bytes/byte-writer';
import { durationUs, type Span, type Value } from '../../proto/span';
import { valueText } from '../../proto/value-text';
import { hasTag, meets } from '../../query-language/evaluate';
import { tagsIn } from '../../query-language/log-conditions';
import { KIND_NAMES } from '../../query-language/tokens';
import { hasFailed } from '../../query-language/trace-facts';
import { scramble } from '../charts/span-ring';

/** The definition of a span's values for a key. They may repeat, and there are none if it lacks the key. */
export function valuesOf(span: Span, key: GroupKey): string[] {
  switch (key.type) {
    case 'service':
      return [cutValue(span.resource.serviceName)];
    case 'operation':
      return [cutValue(span.name)];
    case 'kind':
      return [KIND_NAMES[span.kind]];
    case 'error':
      return [String(hasFailed(span))];
    case 'duration':
      return [String(DURATION_RANGES_US[durationRangeOf(durationUs(span))])];
    case 'tag': {
      const texts: string[] = [];
      for (const name of key.names) {
        if (name.onlyIf && !meets(span, name.onlyIf)) continue;
        hasTag(span, (tag) => tag.key === name.key && addTexts(texts, tag.value));
      }
      return texts;
    }
  }
}

/** A list stands for its elements, as in a search. Returns false, so that a visit of tags goes on. */
export function addTexts(texts: string[], value: Value): false {
  if (Array.isArray(value) && value.length > 0) for (const each of value) addTexts(texts, each);
  else texts.push(cutValue(valueText(value)));
  return false;
}

/** By code points, as ClickHouse counts them. */
export function cutValue(text: string): string {
  if (text.length <= MAX_VALUE_LENGTH) return text;
  return [...text.slice(0, 2 * MAX_VALUE_LENGTH)].slice(0, MAX_VALUE_LENGTH).join('');
}

/** Logs are looked for this far on either side of the time range. */
export const LOG_REACH_US = 3_600_000_000;

/**
 * A log record's fields count as its span's. So rows can be counted one by one only if no record has
 * one of these keys. Undefined stands for any key, since a word is looked for in all.
 */
export function keysThatLogsAffect({ where, by }: BreakdownQuery): string[] | undefined {
  const keys = by.flatMap((key) => (key.type === 'tag' ? key.names.map((name) => name.key) : []));
  for (const tag of tagsIn(where)) {
    if (!('key' in tag)) return undefined;
    keys.push(tag.key);
  }
  return keys;
}

/** Differs between threads, so that no sender can choose values or ids that collide. */
export const SEED = randomInt(2 ** 31);

const utf8 = new ByteWriter();

/**
 * A group is known by 63 bits, so that a scan need not decode its values. Among ten million groups,
 * one of the thousand that are shown is taken for another with a chance of 1 in a billion.
 */
export class GroupHash {
  high = 0;
  low = 1;

  reset(): void {
    this.high = 0;
    this.low = 1;
  }

  /** Appends the hash of the next key's value. */
  append(high: number, low: number): void {
    this.high = appendedHigh(this.high, high);
    this.low = appendedLow(this.low, low);
  }

  /** Becomes the hash of one value. */
  setText(text: string | null): this {
    utf8.position = 0;
    // No UTF-8 has this byte.
    if (text === null) utf8.byte(0xff);
    else utf8.text(text);
    this.setBytes(utf8.bytes, 0, utf8.position);
    return this;
  }

  /** Like `setText`, from the text's UTF-8. Returns its length. */
  readonly setBytes = (bytes: Uint8Array, start: number, end: number): number => {
    let high = SEED;
    let low = ~SEED;
    for (let at = start; at < end; ) {
      let word = bytes[at++];
      if (at + 3 <= end) word |= (bytes[at++] << 8) | (bytes[at++] << 16) | (bytes[at++] << 24);
      high = Math.imul(high ^ word, 0xc2b2ae35);
      high ^= high >>> 13;
      low = Math.imul((low + word) | 0, 0x85ebca6b);
      low ^= low >>> 15;
    }
    this.high = scramble(high ^ low ^ (end - start));
    this.low = scramble(low);
    return end - start;
  };
}

export function appendedHigh(before: number, ofValue: number): number {
  return (Math.imul(before, 0x2c1b3c6d) + ofValue) | 0;
}

export function appendedLow(before: number, ofValue: number): number {
  return (Math.imul(before, 0x297a2d39) + ofValue) | 1;
}
