/*
 * Each statement that an app sends with its values in it passes through here at ingest. Regular
 * expressions took twice as long as this scanner, which reads each character about once.
 */

const enum Char {
  Other,
  Space,
  Letter,
  Digit,
  Quote,
  /** Begins a quoted name. */
  NameQuote,
  /** May begin a literal, a parameter or a comment. */
  Sign,
}

const CLASSES = Uint8Array.from({ length: 128 }, (_, code) => {
  const char = String.fromCharCode(code);
  if (code <= 32) return Char.Space;
  if (/[a-z_]/i.test(char)) return Char.Letter;
  if (/\d/.test(char)) return Char.Digit;
  if (/["`]/.test(char)) return Char.NameQuote;
  if (char === "'") return Char.Quote;
  return '?$:@%+-./'.includes(char) ? Char.Sign : Char.Other;
});

const [SPACE, COMMA, COLON, BACKSLASH, DOUBLE_QUOTE] = [...' ,:\\"'].map((char) =>
  char.charCodeAt(0),
);
/** A literal that begins with a letter: `TRUE`, or the prefix of a text, as in `N'…'`. */
const WORD_LITERAL = /(?:true|false)\b|(?:[enxb]|_utf8\w*)(?=')/iy;
/** These count as literals only in a list, since `IS NULL` is not about data. */
const ABSENT_VALUE = /(?:null|default)\b/iy;
const ABSENT_FIRST_VALUE = /(?<=\( ?)(?:null|default)\b/iy;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?\w*/iy;
/** A sign belongs to the number where no operand comes before it. */
const SIGN = /(?<=(?:[=<>(,]|\b(?:and|between|then|else))\s{0,4})[-+](?=\.?\d)/iy;
const PARAMETER = /(?<![\w$:@])(?:\$\d+|[:@]\w+|%(?:\(\w+\))?s\b)|\?\d*/y;
const DOLLAR_QUOTE = /\$[a-z_]{0,32}\$/iy;
/** In standard SQL a backslash is an ordinary character, so `'C:\'` may end there. */
const AFTER_LAST_QUOTE = /\s?(?:[,);]|$)/y;
const MORE_ROWS = /\) ?, ?\(/;
const REPEATED_ROW = /(\((?:[^()]|\([^()]*\))*\))(?: ?, ?\1)+/g;

/** @param hasDoubleQuotedTexts as in MySQL. Elsewhere double quotes hold names. */
export function sqlShapeOf(text: string, hasDoubleQuotedTexts: boolean): string {
  let shape = '';
  /** The text from here to `at` stays as it is. */
  let from = 0;
  for (let at = 0; at < text.length; ) {
    const type = classAt(text, at);
    if (type === Char.Other) {
      at++;
      continue;
    }
    let end = type === Char.Space || type === Char.Sign ? gapEnd(text, at) : at;
    if (end > at) {
      if (end > at + 1 || text.charCodeAt(at) !== SPACE) {
        shape += `${text.slice(from, at)} `;
        from = end;
      }
      at = end;
      continue;
    }
    end = literalEnd(text, at, hasDoubleQuotedTexts, ABSENT_FIRST_VALUE);
    if (end > at) {
      shape += `${text.slice(from, at)}?`;
      at = listEnd(text, end, hasDoubleQuotedTexts);
      from = at;
    } else if (type === Char.NameQuote) at = text.indexOf(text[at], at + 1) + 1 || text.length;
    else at = type === Char.Letter ? wordEnd(text, at) : at + 1;
  }
  shape = (shape + text.slice(from)).trim();
  if (MORE_ROWS.test(shape)) shape = shape.replace(REPEATED_ROW, '$1');
  return shape.endsWith(';') ? shape.slice(0, -1).trimEnd() : shape;
}

function classAt(text: string, at: number): Char {
  if (at >= text.length) return Char.Other;
  const code = text.charCodeAt(at);
  return code < 128 ? CLASSES[code] : Char.Letter;
}

/* Each of the functions below returns where something that begins at `start` ends, or else `start`. */

function matchEnd(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : start;
}

function wordEnd(text: string, start: number): number {
  let at = start;
  for (let type = classAt(text, at); type === Char.Letter || type === Char.Digit; ) {
    type = classAt(text, ++at);
  }
  return at;
}

/** White space and comments. */
function gapEnd(text: string, start: number): number {
  for (let at = start; ; ) {
    const type = classAt(text, at);
    if (type === Char.Space) at++;
    else if (type !== Char.Sign) return at;
    else if (text.startsWith('--', at)) at = text.indexOf('\n', at) + 1 || text.length;
    else if (text.startsWith('/*', at)) {
      const close = text.indexOf('*/', at + 2);
      at = close < 0 ? text.length : close + 2;
    } else return at;
  }
}

function literalEnd(text: string, start: number, hasDoubleQuotes: boolean, absent: RegExp): number {
  switch (classAt(text, start)) {
    case Char.Digit:
      return matchEnd(NUMBER, text, start);
    case Char.Quote:
      return quotedEnd(text, start);
    case Char.NameQuote:
      return hasDoubleQuotes && text.charCodeAt(start) === DOUBLE_QUOTE
        ? quotedEnd(text, start)
        : start;
    case Char.Letter:
      return wordLiteralEnd(text, start, absent);
    case Char.Sign:
      return signedLiteralEnd(text, start);
    default:
      return start;
  }
}

/** By lower-case letter, those with which the patterns for words can begin. */
const MAY_BEGIN_LITERAL = Uint8Array.from({ length: 128 }, (_, code) =>
  Number('tfenxbd_'.includes(String.fromCharCode(code).toLowerCase())),
);

function wordLiteralEnd(text: string, start: number, absent: RegExp): number {
  if (!MAY_BEGIN_LITERAL[text.charCodeAt(start)]) return start;
  const end = matchEnd(WORD_LITERAL, text, start);
  if (end === start) return matchEnd(absent, text, start);
  return classAt(text, end) === Char.Quote ? quotedEnd(text, end) : end;
}

function signedLiteralEnd(text: string, start: number): number {
  const char = text[start];
  if (char === '.') {
    return classAt(text, start + 1) === Char.Digit ? matchEnd(NUMBER, text, start) : start;
  }
  if (char === '-' || char === '+') {
    return matchEnd(SIGN, text, start) > start ? matchEnd(NUMBER, text, start + 1) : start;
  }
  const opened = char === '$' ? matchEnd(DOLLAR_QUOTE, text, start) : start;
  if (opened === start) return matchEnd(PARAMETER, text, start);
  const close = text.indexOf(text.slice(start, opened), opened);
  return close < 0 ? text.length : close + opened - start;
}

/** A statement that was cut off may end within the quotes. */
function quotedEnd(text: string, start: number): number {
  const quote = text.charCodeAt(start);
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === quote) {
      if (text.charCodeAt(++at) !== quote) return at;
    } else if (code === BACKSLASH) {
      AFTER_LAST_QUOTE.lastIndex = at + 2;
      if (text.charCodeAt(at + 1) !== quote || !AFTER_LAST_QUOTE.test(text)) at++;
    }
  }
  return text.length;
}

/** The further literals that follow one, each after a comma. Any may have a cast, as in `$1::int`. */
function listEnd(text: string, start: number, hasDoubleQuotes: boolean): number {
  for (let end = start; ; ) {
    const isCast = text.charCodeAt(end) === COLON && text.charCodeAt(end + 1) === COLON;
    const comma = gapEnd(text, isCast ? wordEnd(text, end + 2) : end);
    if (text.charCodeAt(comma) !== COMMA) return end;
    const next = gapEnd(text, comma + 1);
    const nextEnd = literalEnd(text, next, hasDoubleQuotes, ABSENT_VALUE);
    if (nextEnd === next) return end;
    end = nextEnd;
  }
}
