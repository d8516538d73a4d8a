import fc from 'fast-check';
import { RE2JS } from 're2js';
import { expect, it } from 'vitest';
import { queryLikeText, regexLikeText } from '../test/support/query-text';
import { makeSpan } from '../test/support/spans';
import { meets } from './evaluate';
import { syntaxHintFor } from './hints';
import { parseQuery } from './parse';
import { formatRegexOf } from './print';
import { matchesRegex, mistakeIn } from './regex';
import { MAX_REGEX_SIZE } from './regex-syntax';

const span = makeSpan({
  service: 'api-eu',
  name: 'GET /items/42',
  tags: {
    sql: 'SELECT 1\nFROM t',
    status: 503n,
    ratio: 0.5,
    list: ['a', 7n],
    'error.kind': 'Oops',
  },
});

it.each([
  ['service=~api-(eu|us)', true],
  ['service=~api', false],
  ['service=~api|eu', false],
  ['service=~API-EU', false],
  ['service=~(?i)API-EU', true],
  ['service!~api.*', false],
  [String.raw`operation=~"GET /items/\d+"`, true],
  ['sql=~SELECT.*t', true],
  ['sql=~"SELECT 1$"', false],
  [String.raw`status=~5\d\d ratio=~0\.5`, true],
  [String.raw`list=~\d list=~a`, true],
  ['list!~a', false],
  ['absent=~.*', false],
  ['absent!~a', false],
  ['NOT absent=~a', true],
  ['exception.type=~Oo+ps', true],
])('evaluates %s as %s', (query, expected) => {
  expect(meets(span, parseQuery(query))).toBe(expected);
});

it('ends on what would take a backtracking engine for ever', () => {
  expect(matchesRegex(`${'a'.repeat(50_000)}!`, '(a+)+(a|aa)*')).toBe(false);
});

it('prints any text as an expression that matches it alone', () => {
  fc.assert(
    fc.property(fc.oneof(queryLikeText, regexLikeText), queryLikeText, (text, other) => {
      const query = `{n=~${formatRegexOf(text)}}`;
      expect(query).not.toMatch(/[\p{Cc}\p{Cs}]/u);
      const finds = (n: string) => meets(makeSpan({ tags: { n } }), parseQuery(query));
      expect([finds(text), finds(`${text}${other}.`)]).toEqual([true, false]);
    }),
    { numRuns: 500 },
  );
});

it('points into any expression that it refuses, and accepts none with a large program', () => {
  fc.assert(
    fc.property(regexLikeText, fc.constantFrom(1, 30, 300), (text, count) => {
      const regex = `(${text}){${count}}`;
      const mistake = mistakeIn(regex);
      if (mistake) expect(regex.startsWith(mistake.found, mistake.at)).toBe(true);
      else expect(RE2JS.compile(regex).programSize()).toBeLessThan(5 * MAX_REGEX_SIZE);
    }),
    { numRuns: 1000 },
  );
  expect(mistakeIn(`${'('.repeat(900)}a${')'.repeat(900)}{999}`)).toBeDefined();
});

it.each([
  ['NOT{service=a}', 'Put a space between NOT and {'],
  ['path=~/home', 'write ="~/home"'],
  ['operation=GET.*', 'write =~'],
  [String.raw`a=~"\\d+"`, String.raw`write \d`],
  ['{ status = error }', 'write error=true'],
  ['{ status != error }', 'write error=false'],
  ['{ name = "x" }', 'write operation.'],
  ['{ resource.service.name = "a" }', 'write service.'],
  ['{span.http.route=~"/a"}', 'write http.route.'],
  ['{.http.route="/a"}', 'write http.route.'],
  ['environment=production', '--environment'],
  ['status=500 "name"=x span.kind=server name a=name spans.x=1 "environment"=a', undefined],
  ['a=~timeout', 'the whole value'],
  ['a=~.*timeout.* url=/a/{id} "not{" NOT {b}', undefined],
])('hints at what %s may have meant', (query, hint) => {
  expect(syntaxHintFor(query)).toEqual(hint && expect.stringContaining(hint));
});
