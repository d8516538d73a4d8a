import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MAX_TEXT_LENGTH } from '../statement';
import { describeSql, MAX_READ_LENGTH } from './describe-sql';
import { MYSQL, POSTGRESQL, SQLITE } from './lexer';

const DIALECTS = { postgresql: POSTGRESQL, mysql: MYSQL, sqlite: SQLITE };
type Name = keyof typeof DIALECTS;
const textOf = (sql: string, name: Name) => describeSql(sql, DIALECTS[name]).text;

it.each<[Name, string, string]>([
  ['postgresql', "SELECT 'it''s', 'C:\\', a1 FROM t2", 'SELECT ?, ?, a1 FROM t2'],
  ['postgresql', "SELECT E'a\\'b'\n'c\\'d', e", 'SELECT ? ?, e'],
  ['postgresql', 'SELECT $$a$$, $x$ $$ $x$, a$b$, $1::int', 'SELECT ?, ?, a$b$, $1::int'],
  ['postgresql', 'SELECT /* a /* b */ c */ "x""1" -- d\nFROM t', 'SELECT "x""1" FROM t'],
  ['postgresql', "SELECT a #> '{b}', ARRAY[1, 2], a[1]", 'SELECT a #> ?, ARRAY[?], a[?]'],
  [
    'postgresql',
    "SELECT 1.5e-3, .5, 0xFF, 1_000, B'01', date'2020'",
    'SELECT ?, ?, ?, ?, ?, date?',
  ],
  ['postgresql', 'WHERE a = -1 AND b - 1 > (c)-2', 'WHERE a = ? AND b - ? > (c)-?'],
  ['postgresql', 'SET a = null, b = TRUE WHERE c IS NULL', 'SET a = ?, b = ? WHERE c IS NULL'],
  ['postgresql', 'WHERE a = $1 AND b IN ($2, $3) LIMIT $4', 'WHERE a = $1 AND b IN (?) LIMIT ?'],
  ['postgresql', 'WHERE (a, b) IN ((1, -2), (3, NULL))', 'WHERE (a, b) IN (?)'],
  ['postgresql', 'WHERE a IN (1, b) OR a IN (SELECT 1)', 'WHERE a IN (?, b) OR a IN (SELECT ?)'],
  ['postgresql', 'VALUES ($1, f(2)), ($2, f(3)) RETURNING a', 'VALUES ($1, f(?)) RETURNING a'],
  ['postgresql', 'SELECT "open, 1', 'SELECT ?'],
  ['mysql', 'SELECT "a\\"b", \'c\\\'d\', `e1` # f', 'SELECT ?, ?, `e1`'],
  ['mysql', "SELECT a--1, _utf8'b', X'0f' -- c", 'SELECT a-?, ?, ?'],
  ['mysql', 'SELECT /* a /* b */ c', 'SELECT c'],
  ['mysql', 'UPDATE a = VALUES(a), b = VALUES(b)', 'UPDATE a = VALUES(a), b = VALUES(b)'],
  ['sqlite', "SELECT [a 1], x'0f', ?1, :b, @c, $d", 'SELECT [a 1], ?, ?1, :b, @c, $d'],
])('in %s, writes %j as %j', (name, sql, text) => {
  expect(textOf(sql, name)).toBe(text);
});

it.each([
  ['select * from users u join orders o on true', 'SELECT users'],
  ['SELECT extract(year FROM at), a IS DISTINCT FROM b FROM "app"."User"', 'SELECT app.User'],
  ['SELECT count(*) FROM (SELECT 1 FROM users) AS u', 'SELECT users'],
  ['WITH old AS (SELECT 1 FROM a) DELETE FROM ONLY b', 'DELETE b'],
  ['/* why */ INSERT INTO users (a) SELECT a FROM b', 'INSERT users'],
  ['UPDATE OR IGNORE users SET a = 1', 'UPDATE users'],
  ['CREATE TABLE IF NOT EXISTS users (id int)', 'CREATE users'],
  ['(SELECT a FROM b) UNION (SELECT a FROM c)', 'SELECT b'],
  ['SELECT 1; SELECT * FROM users', 'SELECT'],
  ["SELECT * FROM 'a file'", 'SELECT'],
  ['begin', 'BEGIN'],
  ['-- nothing', undefined],
])('summarizes %j as %j', (sql, summary) => {
  expect(describeSql(sql, POSTGRESQL).summary).toBe(summary);
});

describe.each(Object.keys(DIALECTS) as Name[])('in %s', (name) => {
  const pieces = fc.constantFrom(...`'"\`\\$#-/*()[],;?e \n`, '$$', '--', '/*', '*/', 'secret');
  const contents = fc.array(pieces).map((each) => `secret${each.join('')}secret`);
  const doubled = (text: string) => `'${text.replaceAll("'", "''")}'`;
  const escaped = (text: string) => text.replace(/['"\\]/g, '\\$&');
  const ways: Record<Name, ((text: string) => string)[]> = {
    postgresql: [doubled, (text) => `E'${escaped(text)}'`, (text) => `$tag$${text}$tag$`],
    mysql: [(text) => `'${escaped(text)}'`, (text) => `"${escaped(text)}"`],
    sqlite: [doubled],
  };
  const values = fc.oneof(
    fc.tuple(fc.constantFrom(...ways[name]), contents).map(([quote, text]) => quote(text)),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  );
  const lists = fc.array(values, { minLength: 1 });
  const insert = (list: string[]) =>
    `INSERT INTO t VALUES (${list.join('), (')}); SELECT a FROM t WHERE b IN (${list}) AND c = ${list[0]}`;

  it('gives one text, whatever the values are and however many', () => {
    fc.assert(
      fc.property(lists, (list) => {
        expect(textOf(insert(list), name)).toBe(
          'INSERT INTO t VALUES (?); SELECT a FROM t WHERE b IN (?) AND c = ?',
        );
      }),
    );
  });

  it('shows no value of a statement that is cut anywhere', () => {
    fc.assert(
      fc.property(lists, fc.nat(), (list, cut) => {
        const sql = `SELECT ${list.join(' + ')}`;
        expect(textOf(sql.slice(0, cut % sql.length), name)).not.toMatch(/sec|\d/);
      }),
    );
  });

  it('reads any text, and does not lengthen it', () => {
    const words = fc.constantFrom(' IN ', ' VALUES ', 'WITH ', 'SELECT ', ' FROM ', '1', '.');
    fc.assert(
      fc.property(fc.array(fc.oneof(pieces, words), { size: 'medium' }), (parts) => {
        const sql = parts.join('');
        expect(textOf(sql, name)?.length).toBeLessThanOrEqual(sql.length + 1);
      }),
    );
  });

  it.each(['a, ', '(', 'IN (', 'VALUES (', 'SELECT * FROM (', 'a.'])(
    'bounds a huge statement made of %j',
    (piece) => {
      const sql = `SELECT * FROM ${piece.repeat(MAX_READ_LENGTH * 10)}`;
      const { text, summary } = describeSql(sql, DIALECTS[name]);
      expect(text).toHaveLength(MAX_TEXT_LENGTH);
      expect(summary?.length).toBeLessThanOrEqual(255);
    },
  );
});

it('marks a statement whose end was not read', () => {
  const sql = `SELECT a FROM t WHERE b IN (${'1, '.repeat(MAX_READ_LENGTH)}1)`;
  expect(textOf(sql, 'mysql')).toBe('SELECT a FROM t WHERE b IN (?…');
});

it('remembers a statement for its dialect, until many others have come', () => {
  const first = describeSql('SELECT "a"', SQLITE);
  expect(describeSql('SELECT "a"', SQLITE)).toBe(first);
  expect(textOf('SELECT "a"', 'mysql')).toBe('SELECT ?');
  for (let each = 0; each < 1000; each++) describeSql(`SELECT ${each}`, SQLITE);
  expect(describeSql('SELECT "a"', SQLITE)).not.toBe(first);
});
