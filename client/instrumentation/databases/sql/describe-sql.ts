import { type Statement, statementOf } from '../statement';
import { type Dialect, tokenize } from './lexer';
import { sanitize } from './sanitize';
import { summarize } from './summarize';

/** Only this much of a statement is read. */
export const MAX_READ_LENGTH = 16_384;
const MAX_CACHED_STATEMENTS = 1000;
const MAX_CACHED_CHARACTERS = 500_000;

interface Cache {
  readonly statements: Map<string, Statement>;
  characters: number;
}

const caches = new Map<Dialect, Cache>();

/** The statement without its values, and what it does to which table. */
export function describeSql(sql: unknown, dialect: Dialect): Statement {
  if (typeof sql !== 'string') return statementOf(undefined, undefined, undefined);
  if (sql.length > MAX_READ_LENGTH) return describe(sql.slice(0, MAX_READ_LENGTH), dialect, '…');
  let cache = caches.get(dialect);
  const known = cache?.statements.get(sql);
  if (known) return known;
  // Emptying a full cache costs a hit nothing, and the statements in use are soon back.
  if (!cache || isFull(cache)) {
    cache = { statements: new Map(), characters: 0 };
    caches.set(dialect, cache);
  }
  const statement = describe(sql, dialect, '');
  cache.statements.set(sql, statement);
  cache.characters += sql.length;
  return statement;
}

/** Pools check a connection with `SELECT 1`, and listeners subscribe again when they reconnect. */
export function isBackgroundSql({ operation, text = '' }: Statement): boolean {
  return operation === 'LISTEN' || operation === 'UNLISTEN' || /^select \?;?$/i.test(text);
}

function isFull({ statements, characters }: Cache): boolean {
  return statements.size >= MAX_CACHED_STATEMENTS || characters >= MAX_CACHED_CHARACTERS;
}

function describe(sql: string, dialect: Dialect, ending: string): Statement {
  const tokens = tokenize(sql, dialect);
  const { operation, collection } = summarize(tokens);
  return statementOf(operation, collection, sanitize(tokens) + ending);
}
