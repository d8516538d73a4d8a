import type { Value } from '../proto/span';
import { valueText } from '../proto/value-text';

const DECIMAL = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

/**
 * Whether the text that a user typed names this value. A double also matches its other spellings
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
 * For an index: whenever `valueMatches(value, text)`, one of `spellingsOfValue(value)` is among
 * `spellingsOfText(text)`.
 */
export function spellingsOfValue(value: Value): string[] {
  if (typeof value === 'number') return [String(rounded(value))];
  if (Array.isArray(value)) return [valueText(value), ...value.flatMap(spellingsOfValue)];
  return [valueText(value)];
}

export function spellingsOfText(text: string): string[] {
  const asNumber = DECIMAL.test(text) ? String(rounded(Number(text))) : text;
  return asNumber === text ? [text] : [text, asNumber];
}

// Whole numbers keep every digit: jaeger-client sends ids and counts as doubles.
function rounded(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(10));
}
