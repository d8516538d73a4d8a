import { performance } from 'node:perf_hooks';
import type { TagValue } from '../../proto/flat-span';
import { epochUsOf, monotonicUs, wallClockOffsetUs } from '../span/clock';
import { MAX_TAGS } from '../span/record';
import { toTagValue } from '../span/tag-value';

const MAX_LIST_ITEMS = 1024;

/** A list of plain values stays a list. It is copied, since it may change before the span ends. */
export function attributeValue(value: unknown): TagValue {
  if (typeof value !== 'object') return toTagValue(value);
  try {
    if (Array.isArray(value) && value.length <= MAX_LIST_ITEMS) {
      const items = Array.from(value, (item) => item ?? null);
      if (items.every(isPlain)) return items;
    }
  } catch {} // a getter or a proxy has thrown
  return toTagValue(value);
}

function isPlain(item: unknown): boolean {
  return item === null || ['string', 'number', 'boolean'].includes(typeof item);
}

/** Appends to `flat`, and returns it. Throws if the attributes cannot be read. */
export function flatten(attributes: object | undefined, flat: TagValue[]): TagValue[] {
  for (const [key, value] of Object.entries(attributes ?? {}).slice(0, MAX_TAGS)) {
    if (value !== undefined && value !== null) flat.push(key, attributeValue(value));
  }
  return flat;
}

export function isTime(value: unknown): boolean {
  return typeof value === 'number' || Array.isArray(value) || value instanceof Date;
}

/** A date, `[seconds, nanoseconds]`, milliseconds since the epoch, or a `performance.now()`. */
export function otelTimeUs(time: unknown): number | undefined {
  try {
    if (Array.isArray(time)) return epochUsOf(time[0] * 1000 + time[1] / 1e6);
  } catch {
    return undefined;
  }
  if (typeof time === 'number' && time >= 0 && time <= performance.now()) {
    return Math.round(time * 1000) + wallClockOffsetUs(monotonicUs());
  }
  return epochUsOf(time);
}
