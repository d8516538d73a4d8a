// Finds where a JSON value ends, or its first error. `JSON.parse` can do neither: it needs the
// value cut out for it, and many of its messages have no position.

/** Far above what any trace needs. */
const MAX_DEPTH = 512;

const [QUOTE, BACKSLASH, COMMA, COLON] = Buffer.from('"\\,:');
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');
const WORD_BYTES = new Uint8Array(256).map((_, byte) => +/[\w+.-]/.test(String.fromCharCode(byte)));
const WORD = /^(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;
const ESCAPE = /^\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/;

/** An offset of `bytes.length` means only that the value is incomplete. */
class JsonSyntaxError {
  constructor(
    readonly offset: number,
    readonly expected: string,
  ) {}
}

export function isSpace(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

/** Python writes these numbers, which JSON lacks, as bare words. This is how to write them in JSON. */
const NON_FINITE = new Map([
  ['NaN', '"NaN"'],
  ['Infinity', '1e999'],
  ['-Infinity', '-1e999'],
]);

/** Bytes that must be replaced for a value to be JSON. */
export interface Repair {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/**
 * The length of the value with which `bytes` begin.
 * @param repairs if given, `NaN` and `Infinity` are allowed, and are added to it
 */
export function scanValue(bytes: Buffer, repairs?: Repair[]): number | JsonSyntaxError {
  try {
    return skipValue(bytes, 0, 0, repairs);
  } catch (error) {
    if (error instanceof JsonSyntaxError) return error;
    throw error;
  }
}

function skipValue(bytes: Buffer, start: number, depth: number, repairs?: Repair[]): number {
  const first = bytes[start];
  if (first === QUOTE) return skipString(bytes, start);
  if (first !== OPEN_LIST && first !== OPEN_OBJECT) return skipWord(bytes, start, repairs);
  if (depth === MAX_DEPTH) throw new JsonSyntaxError(start, `no more than ${MAX_DEPTH} levels`);
  const close = first === OPEN_LIST ? CLOSE_LIST : CLOSE_OBJECT;
  let at = skipSpace(bytes, start + 1);
  if (bytes[at] === close) return at + 1;
  for (;;) {
    if (first === OPEN_OBJECT) at = skipKey(bytes, at);
    at = skipSpace(bytes, skipValue(bytes, at, depth + 1, repairs));
    if (bytes[at] === close) return at + 1;
    if (bytes[at] !== COMMA)
      throw new JsonSyntaxError(at, `"," or "${String.fromCharCode(close)}"`);
    at = skipSpace(bytes, at + 1);
  }
}

function skipKey(bytes: Buffer, start: number): number {
  if (bytes[start] !== QUOTE) throw new JsonSyntaxError(start, 'a name in double quotes');
  const at = skipSpace(bytes, skipString(bytes, start));
  if (bytes[at] !== COLON) throw new JsonSyntaxError(at, '":"');
  return skipSpace(bytes, at + 1);
}

function skipString(bytes: Buffer, start: number): number {
  let at = start + 1;
  for (; at < bytes.length && bytes[at] >= 0x20; at++) {
    if (bytes[at] === QUOTE) return at + 1;
    if (bytes[at] !== BACKSLASH) continue;
    const escaped = bytes[at + 1];
    if (escaped !== QUOTE && !ESCAPE.test(bytes.toString('latin1', at, at + 6))) {
      const isIncomplete = /^\\(?:u[\da-fA-F]{0,3})?$/.test(bytes.toString('latin1', at, at + 6));
      throw new JsonSyntaxError(
        isIncomplete ? bytes.length : at,
        'an escape such as \\n, \\\\ or \\u00e9',
      );
    }
    at++;
  }
  throw new JsonSyntaxError(at, 'the closing quote');
}

function skipWord(bytes: Buffer, start: number, repairs?: Repair[]): number {
  let at = start;
  while (at < bytes.length && WORD_BYTES[bytes[at]]) at++;
  if (at === bytes.length) throw new JsonSyntaxError(at, 'more');
  const word = bytes.toString('latin1', start, at);
  if (WORD.test(word)) return at;
  const text = NON_FINITE.get(word);
  if (!text || !repairs) throw new JsonSyntaxError(start, 'a value');
  repairs.push({ start, end: at, text });
  return at;
}

function skipSpace(bytes: Buffer, start: number): number {
  let at = start;
  while (at < bytes.length && isSpace(bytes[at])) at++;
  return at;
}
