import { isKeyword, type Token } from './lexer';

export interface Summary {
  readonly operation: string | undefined;
  /** The first table that the outermost statement names. */
  readonly collection: string | undefined;
}

/** The word after which each operation names its table. */
const TABLE_FOLLOWS = new Map([
  ['SELECT', 'FROM'],
  ['DELETE', 'FROM'],
  ['INSERT', 'INTO'],
  ['REPLACE', 'INTO'],
  ['MERGE', 'INTO'],
  ['UPDATE', 'UPDATE'],
  ['TRUNCATE', 'TRUNCATE'],
  ['COPY', 'COPY'],
  ['CREATE', 'TABLE'],
  ['ALTER', 'TABLE'],
  ['DROP', 'TABLE'],
]);
const AFTER_WITH = ['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'MERGE', 'REPLACE'];
/** These can stand between that word and the table. */
const MODIFIERS = new Set([
  ...['ONLY', 'TABLE', 'IF', 'NOT', 'EXISTS', 'LATERAL', 'LOW_PRIORITY'],
  ...['OR', 'IGNORE', 'REPLACE', 'ABORT', 'FAIL', 'ROLLBACK'],
]);
const MAX_SUBQUERY_DEPTH = 8;

/** `WITH recent AS (…) SELECT * FROM "app"."users" JOIN …` is a `SELECT` of `app.users`. */
export function summarize(tokens: readonly Token[], from = 0, depth = 0): Summary {
  let start = from;
  while (tokens[start]?.text === '(') start++;
  if (isKeyword(tokens[start], 'WITH')) start = findKeyword(tokens, start, AFTER_WITH) ?? start;
  if (tokens[start]?.kind !== 'word') return { operation: undefined, collection: undefined };
  const operation = tokens[start].text.toUpperCase();
  const keyword = TABLE_FOLLOWS.get(operation);
  let at = keyword === undefined ? undefined : findKeyword(tokens, start, [keyword]);
  if (at === undefined) return { operation, collection: undefined };
  do at++;
  while (tokens[at]?.kind === 'word' && MODIFIERS.has(tokens[at].text.toUpperCase()));
  const isSubquery = tokens[at]?.text === '(' && depth < MAX_SUBQUERY_DEPTH;
  const collection = isSubquery ? summarize(tokens, at, depth + 1).collection : nameAt(tokens, at);
  return { operation, collection };
}

/** Looks outside parentheses, up to the end of this statement or subquery. */
function findKeyword(
  tokens: readonly Token[],
  from: number,
  keywords: readonly string[],
): number | undefined {
  for (let at = from, depth = 0; at < tokens.length && depth >= 0; at++) {
    const token = tokens[at];
    if (token.text === ';') break;
    if (token.text === '(') depth++;
    else if (token.text === ')') depth--;
    else if (depth === 0 && keywords.some((keyword) => isKeyword(token, keyword))) {
      if (!isKeyword(tokens[at - 1], 'DISTINCT')) return at;
    }
  }
  return undefined;
}

/** A name with its qualifiers, and without quotes. */
function nameAt(tokens: readonly Token[], from: number): string | undefined {
  const parts: string[] = [];
  for (let at = from; at < tokens.length; at += 2) {
    const { kind, text } = tokens[at];
    if (kind !== 'word' && kind !== 'quotedName') break;
    parts.push(kind === 'word' ? text : text.slice(1, -1));
    if (tokens[at + 1]?.text !== '.') break;
  }
  return parts.join('.') || undefined;
}
