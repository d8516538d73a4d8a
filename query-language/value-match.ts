import { fitsPattern } from '../proto/pattern';
import type { Attribute, Value } from '../proto/span';
import { valueText } from '../proto/value-text';
import type { SpanCondition, TagComparison } from './condition';
import { matchesRegex } from './regex';

export type TagCondition = Extract<SpanCondition, { key: string } | { type: 'text' }>;

export function tagMeets({ key, value }: Attribute, condition: TagCondition): boolean {
  if (condition.type === 'text') {
    return anyOf(value, (each) => fitsPattern(valueText(each).toLowerCase(), condition.pattern));
  }
  if (key !== condition.key) return false;
  if (condition.type === 'tag') return valueMatches(value, condition.text);
  if (condition.type === 'tag-compare') return anyOf(value, (each) => compares(each, condition));
  if (condition.type === 'tag-regex') {
    return anyOf(value, (each) => matchesRegex(valueText(each), condition.regex));
  }
  return anyOf(value, (each) => fitsPattern(valueText(each), condition.pattern));
}

/** The value itself, or an element of it. */
function anyOf(value: Value, accepts: (value: Value) => boolean): boolean {
  return accepts(value) || (Array.isArray(value) && value.some((each) => anyOf(each, accepts)));
}

/** A numeric string counts as a number, because Zipkin has only string tags. */
function compares(value: Value, { operator, number }: TagComparison): boolean {
  const own = typeof value === 'string' ? numberIn(value) : value;
  if (typeof own !== 'number' && typeof own !== 'bigint') return false;
  if (operator === '<') return own < number;
  if (operator === '>') return own > number;
  return operator === '<=' ? own <= number : own >= number;
}

/**
 * Whether the text that a user typed equals this value. A double also matches other notations
 * (`200.0`) and, as in Jaeger, its first ten digits. An array also matches each of its elements.
 */
export function valueMatches(value: Value, text: string): boolean {
  if (typeof value === 'number' && DECIMAL.test(text)) {
    return Number(text) === value || Number(text) === rounded(value);
  }
  if (Array.isArray(value) && value.some((element) => valueMatches(element, text))) return true;
  return valueText(value) === text;
}

/**
 * For an index: whenever `valueMatches(value, text)`, one of `indexTermsOfValue(value)` is among
 * `indexTermsOfText(text)`.
 */
export function indexTermsOfValue(value: Value): string[] {
  if (typeof value === 'number') return [String(rounded(value))];
  if (Array.isArray(value)) return [valueText(value), ...value.flatMap(indexTermsOfValue)];
  return [valueText(value)];
}

export function indexTermsOfText(text: string): string[] {
  const asNumber = DECIMAL.test(text) ? String(rounded(Number(text))) : text;
  return asNumber === text ? [text] : [text, asNumber];
}

// Whole numbers keep every digit: jaeger-client sends ids and counts as doubles.
function rounded(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(10));
}

export const DECIMAL = /^-?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?$/i;
export const LONG_INTEGER = /^-?\d{16,20}$/;

/** A bigint where a double would lose digits of a 64-bit integer. */
export function numberIn(text: string): number | bigint | undefined {
  if (!DECIMAL.test(text)) return undefined;
  return LONG_INTEGER.test(text) ? BigInt(text) : Number(text);
}
