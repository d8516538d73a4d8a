import type { Pattern } from './condition';
import { type Field, fieldNamed, type Operator } from './tokens';

// Narrower than what the parser takes unquoted: these mean the same wherever they stand.
const PLAIN_KEY = /^[\p{L}\p{N}_@](?:[\p{L}\p{N}_@.:/-]*[\p{L}\p{N}_])?$/u;
const PLAIN_VALUE = /^[\p{L}\p{N}_@.:/?#%+-]+$/u;
const KEYWORD = /^(?:and|or|not)$/i;
const SPECIAL = /["\\*]|[\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]/gu;
const INVISIBLE = /[\p{Cc}\p{Cf}\u2028\u2029]/gu;
const LETTERS: Record<string, string | undefined> = { '\n': 'n', '\r': 'r', '\t': 't' };

/** A condition on the attribute with exactly this key and text: `termOf('a', 'b c')` is `a="b c"`. */
export function termOf(key: string, value: string, operator: Operator = '='): string {
  return `${formatKey(key)}${operator}${formatValue(value)}`;
}

/** Like `termOf`, with a wildcard between each two parts. */
export function patternTermOf(key: string, pattern: Pattern): string {
  return `${formatKey(key)}=${formatPattern(pattern)}`;
}

/** A condition that finds this text in any name or value. */
export function wordOf(text: string): string {
  return quoted(text);
}

/** Like `termOf`, for `service`, `operation` and the other fields. */
export function fieldTermOf(field: Field, value: string, operator: Operator = '='): string {
  return `${field}${operator}${formatValue(value)}`;
}

/** Always an attribute's key, also if a field has the same name. */
export function formatKey(key: string): string {
  return PLAIN_KEY.test(key) && !KEYWORD.test(key) && !fieldNamed(key) ? key : quoted(key);
}

/** A star in the text stays a star. */
export function formatValue(text: string): string {
  return PLAIN_VALUE.test(text) && !KEYWORD.test(text) ? text : quoted(text);
}

/** A value with a wildcard between each two parts. */
export function formatPattern(pattern: Pattern): string {
  return `"${pattern.map((part) => part.replace(SPECIAL, escaped)).join('*')}"`;
}

/** For use after `=~`: the regular expression that matches exactly this text. */
export function formatRegexOf(text: string): string {
  const literal = text.replace(/["\\.+*?()|[\]{}^$]/g, '\\$&');
  const hexOf = (character: string): string => (character.codePointAt(0) as number).toString(16);
  return `"${literal.toWellFormed().replace(INVISIBLE, (each) => `\\x{${hexOf(each)}}`)}"`;
}

function quoted(text: string): string {
  return `"${text.replace(SPECIAL, escaped)}"`;
}

function escaped(character: string): string {
  if ('"\\*'.includes(character) || LETTERS[character]) {
    return `\\${LETTERS[character] ?? character}`;
  }
  const units = character.split('').map((unit) => unit.charCodeAt(0).toString(16));
  return units.map((digits) => `\\u${digits.padStart(4, '0')}`).join('');
}
