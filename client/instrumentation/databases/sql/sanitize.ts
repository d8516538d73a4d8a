import { isKeyword, type Token } from './lexer';

/**
 * Writes a statement so that calls which differ only in their values read the same:
 *
 *     WHERE id IN (1, 2, 3) AND n > -5      →   WHERE id IN (?) AND n > ?
 *     VALUES ($1, 'a'), ($2, 'b') LIMIT $3  →   VALUES ($1, ?) LIMIT ?
 */
export function sanitize(tokens: readonly Token[]): string {
  const parts: string[] = [];
  /** After a list, a placeholder's number depends on how long the list was. */
  let isAfterList = false;
  /** The index after the first row of a VALUES list. */
  let rowEnd = -1;
  for (let at = 0; at < tokens.length; at++) {
    if (at === rowEnd) {
      isAfterList = true;
      while (tokens[at]?.text === ',' && tokens[at + 1]?.text === '(')
        at = groupEnd(tokens, at + 1);
      if (at === tokens.length) break;
    }
    const token = tokens[at];
    const before = tokens[at - 1];
    if (token.isSpaced && at > 0) parts.push(' ');
    if (isSign(tokens, at)) at++;
    const isHidden = isValue(tokens, at) && (isAfterList || token.kind !== 'placeholder');
    parts.push(isHidden ? '?' : token.text);

    if (token.text === '(' && at > rowEnd && isKeyword(before, 'VALUES')) {
      rowEnd = groupEnd(tokens, at);
    } else if (opensList(token, before)) {
      const end = valueListEnd(tokens, at);
      if (end === undefined) continue;
      parts.push('?');
      isAfterList = true;
      at = end - 1;
    }
  }
  return parts.join('');
}

function opensList({ text }: Token, before: Token | undefined): boolean {
  return text === '(' ? isKeyword(before, 'IN') : text === '[' && isKeyword(before, 'ARRAY');
}

/** `NULL`, `TRUE` and `FALSE` are values too, except in `IS NULL` and `NOT NULL`. */
function isValue(tokens: readonly Token[], at: number): boolean {
  const token = tokens[at];
  if (token.kind !== 'word') return token.kind === 'literal' || token.kind === 'placeholder';
  if (!isKeyword(token, 'NULL') && !isKeyword(token, 'TRUE') && !isKeyword(token, 'FALSE'))
    return false;
  return !isKeyword(tokens[at - 1], 'IS') && !isKeyword(tokens[at - 1], 'NOT');
}

/** The minus of `= -1`, and not that of `n - 1` or `(n)-1`. */
function isSign(tokens: readonly Token[], at: number): boolean {
  if (tokens[at].text !== '-' || tokens[at + 1]?.kind !== 'literal') return false;
  const before = tokens[at - 1];
  return before?.kind === 'symbol' && before.text !== ')' && before.text !== ']';
}

/** The index after the parenthesis that closes the one at `open`. */
function groupEnd(tokens: readonly Token[], open: number): number {
  for (let at = open, depth = 0; at < tokens.length; at++) {
    if (tokens[at].text === '(') depth++;
    else if (tokens[at].text === ')' && --depth === 0) return at + 1;
  }
  return tokens.length;
}

/** The index of the bracket that closes a list of values or tuples. Undefined if it holds more. */
function valueListEnd(tokens: readonly Token[], open: number): number | undefined {
  for (let at = open + 1, depth = 0; at < tokens.length; at++) {
    const { text } = tokens[at];
    if (text === '(') depth++;
    else if (text === ')' || text === ']') {
      if (depth-- === 0) return at > open + 1 ? at : undefined;
    } else if (text !== ',' && text !== '-' && !isValue(tokens, at)) return undefined;
  }
  return tokens.length;
}
