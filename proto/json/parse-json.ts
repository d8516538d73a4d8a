import { DecodeError, maxPartsIn, tooManyParts } from '../decode-error';
import { asBuffer } from '../value-text';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** A double holds every integer of up to 15 digits. */
const LONG_INTEGER = /[:,[]\s*-?\d{16}/;

/**
 * `JSON.parse`, but an integer that a double cannot hold comes out as its digits, in a string. A
 * byte-order mark is skipped.
 */
export function parseJson(input: Uint8Array | string): unknown {
  const original = typeof input === 'string' ? input : asBuffer(input).toString();
  const text = original.startsWith('\ufeff') ? original.slice(1) : original;
  if (countParts(text) > maxPartsIn(text.length)) throw tooManyParts(text.length);
  const quoted = LONG_INTEGER.test(text) ? quoteLongIntegers(text) : text;
  try {
    return JSON.parse(quoted);
  } catch (error) {
    // Quoting moved the positions, so the error is taken from the text as it was sent.
    throw new DecodeError(`it is not JSON: ${syntaxErrorIn(text) ?? (error as Error).message}`);
  }
}

/** Runs before parsing, which is what takes the memory. A bracket in a string counts too. */
function countParts(text: string): number {
  let count = 0;
  if (text.length < maxPartsIn(0)) return count;
  for (const bracket of '{[') {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) count++;
  }
  return count;
}

function syntaxErrorIn(text: string): string | undefined {
  try {
    JSON.parse(text);
    return undefined;
  } catch (error) {
    return (error as Error).message.replace(/\p{Cc}/gu, ' ');
  }
}

function quoteLongIntegers(text: string): string {
  const number = /-?\d[\d.eE+-]*/y;
  let result = '';
  let copiedTo = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) {
        if (text.charCodeAt(at) === BACKSLASH) at++;
      }
    } else if (code === 0x2d || (code >= 0x30 && code <= 0x39)) {
      number.lastIndex = at;
      const digits = number.exec(text)?.[0] ?? '-';
      if (
        digits.length > 15 &&
        /^-?[1-9]\d*$/.test(digits) &&
        !Number.isSafeInteger(Number(digits))
      ) {
        result += `${text.slice(copiedTo, at)}"${digits}"`;
        copiedTo = at + digits.length;
      }
      at += digits.length - 1;
    }
  }
  return result + text.slice(copiedTo);
}
