import { mistakeIn } from './regex';
import { plainText, type TextToken, type Token } from './tokens';

export class QuerySyntaxError extends Error {
  override readonly name = 'QuerySyntaxError';
  readonly status = 400;

  /** @param position where in the query, counted from 0 in UTF-16 units */
  constructor(
    readonly position: number,
    readonly expected: string,
    found?: string,
  ) {
    super(`expected ${expected} at character ${position + 1}${found ? `, found ${found}` : ''}`);
  }
}

/** A pattern for a typical mistake. The error points at what it matches. */
type CommonMistake = readonly [found: RegExp, expected: string];

const REGEX_OPERATOR = '=~ or !~ between a key and a regular expression';
const IN_ANY_TEXT: CommonMistake[] = [
  [/^`/, 'a double or single quote'],
  [/["“”„]|\\$/, 'quotes around the whole text'],
  [/,|;$/, 'a space, AND or OR between conditions, or quotes around the text'],
];
const IN_WORD: CommonMistake[] = [
  [/^[{}[\]]/, 'a condition such as service=checkout, with no brackets but ( ) and { }'],
  [/^-(?!\d)/, 'NOT in place of -, or quotes around the text'],
  [/^[&+]$|^\+(?!\d)|\|/, 'AND or OR, or quotes around the text'],
  [/^~|~$/, `${REGEX_OPERATOR}, or quotes around the text`],
];
const COLON = 'an operator such as = in place of the colon, or quotes around the text';

const MISTAKES = {
  key: [
    [/:$/, COLON],
    ...IN_WORD,
    [/\*/, 'a key with no wildcard, or quotes around the key'],
    ...IN_ANY_TEXT,
  ],
  word: [[/(?<=^[a-z_@][\w.-]*):(?![/:])|^:$/i, COLON], ...IN_WORD, ...IN_ANY_TEXT],
  value: [
    [/^~/, `${REGEX_OPERATOR}, or quotes around the value`],
    [/^[=<>!]/, 'one of = != < <= > >= and then a value, or quotes around the value'],
    [/&&|\|/, 'AND or OR between whole conditions, or quotes around the value'],
    [/[<>]/, 'quotes around a value that holds < or >'],
    ...IN_ANY_TEXT,
  ],
  regex: [
    [/^`/, 'a double or single quote'],
    [/^[=~]|&&|\|\||["“”„]|[,;]$/, 'quotes around the regular expression'],
  ],
} satisfies Record<string, CommonMistake[]>;

/**
 * Rejects the syntax of other query languages. Read as plain text, `service:cart` or `a=1, b=2` would
 * find nothing, and the user would not learn why.
 */
export function checkText(query: string, token: TextToken, role: keyof typeof MISTAKES): void {
  const { from, to, badEscapeAt } = token;
  if (token.isUnclosed) {
    throw new QuerySyntaxError(to, `a quote to close the one at character ${from + 1}`, 'the end');
  }
  if (badEscapeAt !== undefined) {
    const expected = String.raw`one of the escapes \\ \" \' \* \n \r \t \uXXXX`;
    throw new QuerySyntaxError(badEscapeAt, expected, shown(query.substr(badEscapeAt, 2)));
  }
  for (const [mistake, expected] of token.isQuoted ? [] : MISTAKES[role]) {
    const match = mistake.exec(query.slice(from, to));
    if (match) throw new QuerySyntaxError(from + match.index, expected, shown(match[0]));
  }
}

/** @param token the value after `=~` or `!~` */
export function checkRegex(query: string, token: TextToken): void {
  checkText(query, token, 'regex');
  const mistake = mistakeIn(plainText(token).toWellFormed());
  if (!mistake) return;
  const position = token.from + Number(token.isQuoted) + mistake.at;
  throw new QuerySyntaxError(position, mistake.expected, shown(mistake.found));
}

export function unexpected(query: string, token: Token, expected: string): QuerySyntaxError {
  const found = token.type === 'end' ? 'the end' : shown(query.slice(token.from, token.to));
  return new QuerySyntaxError(token.from, expected, found);
}

/** Short, and with nothing in it that could control a terminal. */
function shown(text: string): string {
  const start = text.length > 40 ? `${text.slice(0, 40)}…` : text;
  return `'${start.replace(/[\p{Cc}\p{Cf}\p{Cs}]/gu, '\ufffd')}'`;
}
