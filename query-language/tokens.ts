import { SpanKind } from '../proto/span';
import type { Pattern } from './condition';
import { unquotedRegexIn } from './regex-syntax';

export type Operator = '=' | '!=' | '<' | '<=' | '>' | '>=' | '=~' | '!~';

interface Range {
  readonly from: number;
  /** Exclusive. */
  readonly to: number;
}

export interface TextToken extends Range {
  /** A value follows an operator. A word is a key if an operator follows it. */
  readonly type: 'word' | 'value';
  /** After `=~` and `!~` it has one part, which is as it was typed. */
  readonly pattern: Pattern;
  readonly isQuoted: boolean;
  readonly isUnclosed?: boolean;
  /** Where the first unknown escape is. */
  readonly badEscapeAt?: number;
}

export type Token =
  | TextToken
  | (Range & { readonly type: 'operator'; readonly operator: Operator })
  | (Range & { readonly type: 'relation'; readonly relation: Relation })
  | (Range & { readonly type: '(' | ')' | '{' | '}' | 'and' | 'or' | 'not' | 'has' | 'end' });

/** What stands between two sets of spans, as in `{A} > {B}`. */
export type Relation = `${'' | '!'}${'>' | '>>' | '<' | '<<'}`;

// `\s` has the non-breaking spaces. Chat programs also leave zero-width ones in what is copied.
const SPACE = /[\s\u200b\u2060]*/y;
const OPERATOR = /[=!]~|!==?|<>|[<>]=?|={1,3}|[≠≤≥]/y;
const WORD = /(?:(?!![=~]|&&|\|\|)[^\s\u200b\u2060()=<>≠≤≥])+/y;
const VALUE = /[^\s\u200b\u2060()]+/y;
const UNSPACED = /[^\s\u200b\u2060]+/y;
const SIGN = /[()!]|&&|\|\|/y;
const KEYWORD = /(?:and|or|not)(?=$|[\s\u200b\u2060()"]|!(?![=~]))/iy;
const KEYWORD_AT_BRACE = /(?:and|or|not)(?=[{}])/iy;
const RELATION = /!?(?:>>?|<<?)(?![=<>])/y;

const HAS = /trace\.has(?=\()/iy;

const SIGNS = { '(': '(', ')': ')', '!': 'not', '&&': 'and', '||': 'or' } as const;
const OPERATOR_ALIASES: Record<string, Operator> = {
  '==': '=',
  '===': '=',
  '!==': '!=',
  '<>': '!=',
  '≠': '!=',
  '≤': '<=',
  '≥': '>=',
};
/** Word processors and phones curl quotes, and not always the right way or at both ends. */
const CLOSING_QUOTES: Record<string, string | undefined> = {
  '"': '"',
  "'": "'",
  '“': '”“"',
  '”': '”“"',
  '„': '”“"',
  '‘': "’‘'",
  '’': "’‘'",
};
const ESCAPE = /\\(?:u[0-9a-fA-F]{4}|[nrt\\*"'“”‘’])/y;
const ESCAPED_LETTERS: Record<string, string | undefined> = { n: '\n', r: '\r', t: '\t' };

/** Takes any text, since completion works on half-typed queries. The last token is `end`. */
export function tokensOf(query: string): Token[] {
  // `NOT{a}` and `url=/a/{id}` are text, as they were before there were braces. A brace at the start
  // of a word was an error then, so only a query that has one is read by the rules for braces.
  const tokens = scan(query, false);
  return tokens.some(({ type }) => type === '{') ? scan(query, true) : tokens;
}

function scan(query: string, hasBraces: boolean): Token[] {
  const tokens: Token[] = [];
  for (let position = 0, isInBraces = false; ; ) {
    const from = position + matchAt(SPACE, query, position).length;
    const last = tokens.at(-1);
    const previous = last?.type;
    const token: Token =
      (last?.type === 'operator' &&
        takesRegex(last.operator) &&
        regexAt(query, from, isInBraces)) ||
      (previous !== 'operator' && structureAt(query, from, previous, hasBraces)) ||
      tokenAt(query, from, previous === 'operator', isInBraces);
    tokens.push(token);
    if (token.type === 'end') return tokens;
    if (token.type === '{' || token.type === '}') isInBraces = token.type === '{';
    position = token.to;
  }
}

function structureAt(
  query: string,
  from: number,
  previous: Token['type'] | undefined,
  hasBraces: boolean,
): Token | undefined {
  if (query[from] === '{') return { type: '{', from, to: from + 1 };
  if (!hasBraces) return undefined;
  if (query[from] === '}') return { type: '}', from, to: from + 1 };
  const keyword = matchAt(KEYWORD_AT_BRACE, query, from).toLowerCase() as 'and' | 'or' | 'not' | '';
  if (keyword) return { type: keyword, from, to: from + keyword.length };
  if (previous !== '}' && previous !== ')') return undefined;
  const relation = matchAt(RELATION, query, from) as Relation | '';
  return relation ? { type: 'relation', relation, from, to: from + relation.length } : undefined;
}

/** Inside braces, text ends at a `}` that it has not opened: `{url=/a/{id}}` has the value `/a/{id}`. */
function beforeClosingBrace(text: string): string {
  for (let at = 0, depth = 0; at < text.length; at++) {
    if (text[at] === '{') depth++;
    if (text[at] === '}' && depth-- === 0) return text.slice(0, at);
  }
  return text;
}

export function takesRegex(operator: Operator): operator is '=~' | '!~' {
  return operator === '=~' || operator === '!~';
}

/** The token's text with its wildcards as literal stars. */
export function plainText(token: TextToken): string {
  return token.pattern.join('*');
}

function tokenAt(
  query: string,
  from: number,
  followsOperator: boolean,
  isInBraces: boolean,
): Token {
  if (from === query.length) return { type: 'end', from, to: from };
  if (isInBraces && query[from] === '}') return { type: '}', from, to: from + 1 };
  const textAt = (form: RegExp): string =>
    isInBraces ? beforeClosingBrace(matchAt(form, query, from)) : matchAt(form, query, from);
  const closers = CLOSING_QUOTES[query[from]];
  if (closers) return quotedAt(query, from, closers, followsOperator ? 'value' : 'word');
  const value = followsOperator ? textAt(VALUE) : '';
  if (value) return unquoted('value', value, from);
  const symbol = matchAt(OPERATOR, query, from);
  if (symbol) {
    const operator = OPERATOR_ALIASES[symbol] ?? symbol;
    return { type: 'operator', operator, from, to: from + symbol.length };
  }
  const sign = matchAt(SIGN, query, from) as keyof typeof SIGNS | '';
  if (sign) return { type: SIGNS[sign], from, to: from + sign.length };
  const keyword = matchAt(KEYWORD, query, from).toLowerCase() as 'and' | 'or' | 'not' | '';
  if (keyword) return { type: keyword, from, to: from + keyword.length };
  const has = matchAt(HAS, query, from);
  if (has) return { type: 'has', from, to: from + has.length };
  return unquoted('word', textAt(WORD), from);
}

// Only a star can be escaped here, so that `App\Http\Kernel` and `C:\temp` mean what they say.
function unquoted(type: TextToken['type'], text: string, from: number): TextToken {
  const pattern = [''];
  for (const piece of text.split(/(\\?\*)/)) {
    if (piece === '*') pattern.push('');
    else pattern[pattern.length - 1] += piece === '\\*' ? '*' : piece;
  }
  return { type, pattern, isQuoted: false, from, to: from + text.length };
}

function quotedAt(query: string, from: number, closers: string, type: TextToken['type']): Token {
  const pattern = [''];
  let badEscapeAt: number | undefined;
  let position = from + 1;
  while (position < query.length && !closers.includes(query[position])) {
    const piece = matchAt(ESCAPE, query, position) || query[position];
    if (piece === '\\') badEscapeAt ??= position;
    if (piece === '*') pattern.push('');
    else pattern[pattern.length - 1] += piece.length === 1 ? piece : unescaped(piece);
    position += piece.length;
  }
  const isUnclosed = position === query.length;
  const to = isUnclosed ? position : position + 1;
  return { type, pattern, isQuoted: true, isUnclosed, badEscapeAt, from, to };
}

/** The backslashes are the expression's own. One before a quote also keeps that from ending it. */
function regexAt(query: string, from: number, isInBraces: boolean): TextToken | undefined {
  const closers = CLOSING_QUOTES[query[from]];
  if (!closers) {
    const text = unquotedRegexIn(matchAt(UNSPACED, query, from), isInBraces);
    const to = from + text.length;
    return text ? { type: 'value', pattern: [text], isQuoted: false, from, to } : undefined;
  }
  let end = from + 1;
  while (end < query.length && !closers.includes(query[end])) end += query[end] === '\\' ? 2 : 1;
  const [pattern, to] = [[query.slice(from + 1, end)], Math.min(end + 1, query.length)];
  return { type: 'value', pattern, isQuoted: true, isUnclosed: end >= query.length, from, to };
}

function unescaped(sequence: string): string {
  if (sequence[1] === 'u') return String.fromCharCode(Number.parseInt(sequence.slice(2), 16));
  return ESCAPED_LETTERS[sequence[1]] ?? sequence[1];
}

function matchAt(sticky: RegExp, query: string, position: number): string {
  sticky.lastIndex = position;
  return sticky.exec(query)?.[0] ?? '';
}

/** The keys that do not name an attribute, unless they are quoted. */
export const FIELDS = [
  'service',
  'operation',
  'kind',
  'duration',
  'error',
  'trace.id',
  'trace.duration',
  'trace.spans',
  'trace.error',
  'trace.service',
] as const;
/** Links use these, and completion does not offer them. */
const LINK_FIELDS = [
  'spanline.counted',
  'spanline.to',
  'spanline.from',
  'spanline.error',
  'spanline.statement',
  'spanline.repeated',
  'spanline.endpoint',
  'spanline.root',
] as const;
export type Field = (typeof FIELDS | typeof LINK_FIELDS)[number];

export const KIND_NAMES = Object.keys(SpanKind) as (keyof typeof SpanKind)[];

export function fieldNamed(key: string): Field | undefined {
  const name = key.toLowerCase();
  return name === 'service.name'
    ? 'service'
    : [...FIELDS, ...LINK_FIELDS].find((field) => field === name);
}
