/** Matching takes time in proportion to this times the length of the value. */
export const MAX_REGEX_SIZE = 1000;

export interface RegexMistake {
  /** Where in the expression, and what stands there. */
  readonly at: number;
  readonly found: string;
  readonly expected: string;
}

const ESCAPE = String.raw`\\[pPx]\{[^}]*\}|\\[pP]\w|\\.`;
/** A quoted run, an escape, a class, a count, the start of a group, or one character. */
const PIECE = new RegExp(
  String.raw`\\Q.*?(?:\\E|$)|${ESCAPE}|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]?|\{\d+(?:,\d*)?\}|\(\?(?:<?[=!]|>)|.`,
  'gsu',
);
const COUNT = /^\{(?:\d+,(?=\d))?(\d+),?\}$/;

/** The classes that re2js and ClickHouse's RE2 both know. Each of them has others too. */
const SCRIPTS =
  'Latin Greek Cyrillic Armenian Georgian Arabic Hebrew Devanagari Bengali Tamil Thai Han Hiragana Katakana Hangul';
const CATEGORY = /^(?:[LMNPSZ]|(?!Cn|Lc)[CLMNPSZ][a-z])$/;
/** Such a class compiles to many ranges. */
const UNICODE_CLASS_SIZE = 8;

/** Where an expression without quotes ends: at a `)`, or a `}`, that it has not opened. */
export function unquotedRegexIn(text: string, isInBraces: boolean): string {
  const depths = { '(': 0, '{': 0 };
  for (const { 0: piece, index } of text.matchAll(PIECE)) {
    if (piece[0] === '(' || piece === '{') depths[piece[0] as '(' | '{']++;
    if (piece === ')' && depths['(']-- === 0) return text.slice(0, index);
    if (piece === '}' && isInBraces && depths['{']-- === 0) return text.slice(0, index);
  }
  return text;
}

/**
 * Finds what RE2 lacks, and what would be too large, before a library spends time on compiling it.
 * The size is about the length with every count written out: `(ab){3}` is as large as `ababab`.
 */
export function unsupportedIn(regex: string): RegexMistake | undefined {
  const outer: number[] = [];
  let [size, lastSize] = [0, 0];
  for (const { 0: found, index: at } of regex.matchAll(PIECE)) {
    const expected = insteadOf(found);
    if (expected) return { at, found, expected };
    const count = COUNT.exec(found)?.[1];
    if (found === '(') outer.push(size++);
    else if (found === ')') lastSize = size - (outer.pop() ?? 0);
    else if (count === undefined) {
      lastSize = sizeOf(found);
      size += lastSize;
    } else size += lastSize * Math.max(0, Number(count) - 1);
    if (size > MAX_REGEX_SIZE) {
      const limit = `at most ${MAX_REGEX_SIZE} characters with its counts written out`;
      return { at, found, expected: `a smaller regular expression (${limit})` };
    }
  }
  return undefined;
}

function insteadOf(piece: string): string | undefined {
  if (/^\(\?<?[=!]/.test(piece)) return 'no lookahead or lookbehind, which RE2 lacks (try !~)';
  if (piece === '(?>') return 'no atomic group, which RE2 lacks';
  if (/^\\[1-9kg]$/.test(piece)) return 'no backreference, which RE2 lacks';
  if (piece === '\\u') return String.raw`\x{00e9} in place of \u00e9`;
  if (piece.startsWith('\\Q')) return piece.endsWith('\\E') ? undefined : String.raw`a \E after \Q`;
  const isKnown = (name: string): boolean =>
    CATEGORY.test(name) || SCRIPTS.split(' ').includes(name);
  if (unicodeClassesIn(piece).every(isKnown)) return undefined;
  return String.raw`a Unicode category such as \p{Lu}, or one of ${SCRIPTS.replaceAll(' ', ', ')}`;
}

function unicodeClassesIn(piece: string): string[] {
  return (piece.match(new RegExp(ESCAPE, 'gs')) ?? [])
    .filter((escaped) => /^\\p/i.test(escaped))
    .map((escaped) => escaped.slice(2).replace(/^\{\^?|\}$/g, ''));
}

function sizeOf(piece: string): number {
  if (piece.startsWith('\\Q')) return piece.length;
  return Math.ceil(piece.length / 32) + UNICODE_CLASS_SIZE * unicodeClassesIn(piece).length;
}
