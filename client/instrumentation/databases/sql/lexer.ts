/** How one kind of server reads quotes and comments, with its default settings. */
export interface Dialect {
  /** Characters that open a string, and those that open a quoted name. */
  readonly stringQuotes: string;
  readonly nameQuotes: string;
  /** Whether a backslash escapes in every string, and not only in `E'…'`. */
  readonly hasBackslashEscapes: boolean;
  readonly hasDollarQuotes: boolean;
  readonly hasNestedComments: boolean;
  /** Both are sticky. */
  readonly lineComment: RegExp;
  readonly placeholder: RegExp;
}

export const POSTGRESQL: Dialect = {
  stringQuotes: "'",
  nameQuotes: '"',
  hasBackslashEscapes: false,
  hasDollarQuotes: true,
  hasNestedComments: true,
  lineComment: /--[^\n\r]*/y,
  placeholder: /\$\d+/y,
};

export const MYSQL: Dialect = {
  stringQuotes: `'"`,
  nameQuotes: '`',
  hasBackslashEscapes: true,
  hasDollarQuotes: false,
  hasNestedComments: false,
  // Without a space after it, `--` is two minus signs.
  lineComment: /(?:#|--(?![!-\uffff]))[^\n]*/y,
  placeholder: /\?\??|:\w+/y,
};

export const SQLITE: Dialect = {
  stringQuotes: "'",
  nameQuotes: '"`[',
  hasBackslashEscapes: false,
  hasDollarQuotes: false,
  hasNestedComments: false,
  lineComment: /--[^\n]*/y,
  placeholder: /\?\d*|[:@$]\w+/y,
};

export interface Token {
  readonly kind: 'word' | 'quotedName' | 'literal' | 'placeholder' | 'symbol';
  /** A literal's is always `?`, so no later step can show a value. */
  readonly text: string;
  /** Whether white space or a comment came before it. */
  readonly isSpaced: boolean;
}

/** It takes any letters that follow, which covers `0xFF`, `0b01` and `1_000`. */
const NUMBER = /(?:\d+\.?|\.)\d*(?:e[+-]\d)?\w*/iy;
const DOLLAR_QUOTE = /\$(?:[a-z_\x80-\uffff][\w\x80-\uffff]*)?\$/iy;
/** As in `E'…'`, `x'…'`, `N'…'` and `_utf8'…'`. */
const STRING_PREFIX = /^(?:[bnxe]|_\w+)$/i;

/**
 * Splits a statement in one pass, and leaves out its comments. Whatever is not terminated counts as
 * a literal that runs to the end, so a statement can be cut anywhere before it is read.
 */
export function tokenize(sql: string, dialect: Dialect): Token[] {
  const tokens: Token[] = [];
  let isSpaced = false;
  /** PostgreSQL reads a string that follows `E'…'` as more of the same. */
  let escapesAtToken = -1;
  for (let at = 0, end = 0; at < sql.length; at = end) {
    const code = sql.charCodeAt(at);
    const character = sql[at];
    end = code <= 32 ? at + 1 : commentEnd(sql, at, dialect);
    if (end > at) {
      isSpaced = true;
      continue;
    }
    let kind: Token['kind'] = 'literal';
    if (isLetter(code)) {
      end = wordEnd(sql, at);
      if (sql[end] === "'" && STRING_PREFIX.test(sql.slice(at, end))) {
        if (dialect.hasDollarQuotes && /e/i.test(character)) escapesAtToken = tokens.length;
        continue;
      }
      kind = 'word';
    } else if (isDigit(code) || (character === '.' && isDigit(sql.charCodeAt(at + 1)))) {
      end = matchEnd(NUMBER, sql, at);
    } else if (dialect.stringQuotes.includes(character)) {
      const isEscaped = escapesAtToken === tokens.length;
      if (isEscaped) escapesAtToken++;
      end = quoteEnd(sql, at, character, isEscaped || dialect.hasBackslashEscapes);
    } else if (dialect.nameQuotes.includes(character)) {
      end = quoteEnd(sql, at, character === '[' ? ']' : character, false);
      if (end <= sql.length) kind = 'quotedName';
    } else {
      if (character === '$' && dialect.hasDollarQuotes) end = dollarQuoteEnd(sql, at);
      if (end === at) {
        if ('?$:@'.includes(character)) end = matchEnd(dialect.placeholder, sql, at);
        kind = end > at ? 'placeholder' : 'symbol';
        end = Math.max(end, at + 1);
      }
    }
    tokens.push({ kind, text: kind === 'literal' ? '?' : sql.slice(at, end), isSpaced });
    isSpaced = false;
  }
  return tokens;
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

/** With `_`, and all that is not ASCII. */
function isLetter(code: number): boolean {
  return (code >= 97 && code <= 122) || (code >= 65 && code <= 90) || code === 95 || code > 127;
}

// Each of these gives the index after what starts at `at`, or `at` itself if nothing does.

function wordEnd(sql: string, at: number): number {
  for (let end = at + 1; ; end++) {
    const code = sql.charCodeAt(end);
    if (!isLetter(code) && !isDigit(code) && sql[end] !== '$') return end;
  }
}

function matchEnd(pattern: RegExp, sql: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(sql) ? pattern.lastIndex : at;
}

/** Past the statement's length if the quote is not closed. A doubled quote does not close it. */
function quoteEnd(sql: string, at: number, quote: string, hasEscapes: boolean): number {
  for (let end = at + 1; end < sql.length; end++) {
    if (hasEscapes && sql[end] === '\\') end++;
    else if (sql[end] === quote && sql[++end] !== quote) return end;
  }
  return sql.length + 1;
}

function dollarQuoteEnd(sql: string, at: number): number {
  const start = matchEnd(DOLLAR_QUOTE, sql, at);
  if (start === at) return at;
  const close = sql.indexOf(sql.slice(at, start), start);
  return close < 0 ? sql.length : close + start - at;
}

function commentEnd(sql: string, at: number, dialect: Dialect): number {
  if (sql[at] === '-' || sql[at] === '#') return matchEnd(dialect.lineComment, sql, at);
  if (sql[at] !== '/' || sql[at + 1] !== '*') return at;
  let end = at + 2;
  for (let depth = 1; depth > 0 && end < sql.length; ) {
    const opens = dialect.hasNestedComments && sql.startsWith('/*', end);
    const change = opens ? 1 : sql.startsWith('*/', end) ? -1 : 0;
    depth += change;
    end += change === 0 ? 1 : 2;
  }
  return end;
}

/** Whether the token is this word, in any case. `keyword` is in upper case. */
export function isKeyword(token: Token | undefined, keyword: string): boolean {
  return (
    token?.kind === 'word' &&
    token.text.length === keyword.length &&
    token.text.toUpperCase() === keyword
  );
}
