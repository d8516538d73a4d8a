import fc from 'fast-check';
import { expect, it } from 'vitest';
import { queryLikeText } from '../test/support/query-text';
import { parseQuery, QuerySyntaxError } from './parse';
import { fieldTermOf, termOf } from './print';

const tag = (key, text) => ({ type: 'tag', key, text });
const text = (...parts) => ({ type: 'text', pattern: ['', ...parts, ''] });
const regex = (source) => ({ type: 'tag-regex', key: 'a', regex: source });
const all = (...of) => ({ type: 'all', of });
const any = (...of) => ({ type: 'any', of });
const not = (of) => ({ type: 'not', of });
const present = (key) => ({ type: 'tag-like', key, pattern: ['', ''] });

function errorOf(query) {
  try {
    parseQuery(query);
  } catch (error) {
    return error;
  }
  return undefined;
}

it.each([
  [' ', all()],
  [
    'service=checkout duration>250ms (http.status_code>=500 OR error=true) NOT http.url=*/health*',
    all(
      { type: 'service', name: 'checkout' },
      { type: 'duration', minUs: 250_001, maxUs: Infinity },
      any(
        { type: 'tag-compare', key: 'http.status_code', operator: '>=', number: 500 },
        { type: 'error' },
      ),
      not({ type: 'tag-like', key: 'http.url', pattern: ['', '/health', ''] }),
    ),
  ],
  ['a OR NOT b c', any(text('a'), all(not(text('b')), text('c')))],
  ['"or" order Not*This', all(text('or'), text('order'), text('not', 'this'))],
  ['url=/customer?customer=123&a=b+c#d', tag('url', '/customer?customer=123&a=b+c#d')],
  ['guid:x-request-id = "foo bar"', tag('guid:x-request-id', 'foo bar')],
  ['"service"=x', tag('service', 'x')],
  [
    'trace.xyz=1 constructor=2 or=OR',
    all(tag('trace.xyz', '1'), tag('constructor', '2'), tag('or', 'OR')),
  ],
  [String.raw`a='it\'s \*\n\u00e9\\'`, tag('a', "it's *\né\\")],
  [
    String.raw`a=C:\temp\* b=O'Brien c=""`,
    all(tag('a', 'C:\\temp*'), tag('b', "O'Brien"), tag('c', '')),
  ],
  ['a="**"', present('a')],
  [String.raw`a=~"\d+\"*\\"`, regex(String.raw`\d+\"*\\`)],
  ['(a=~(b|c)[)]\\))', regex('(b|c)[)]\\)')],
  ['{a=~\\d{2}[}]}', regex('\\d{2}[}]')],
  ['a !~ b.*', all(present('a'), not(regex('b.*')))],
  ['service!~a|b', not({ type: 'service-regex', regex: 'a|b' })],
  ['a!=*', not(present('a'))],
  ['a!=b', all(present('a'), not(tag('a', 'b')))],
  ['service!=b', not({ type: 'service', name: 'b' })],
  [
    'id>9007199254740993',
    { type: 'tag-compare', key: 'id', operator: '>', number: 2n ** 53n + 1n },
  ],
  ['http://shop/cart', text('http://shop/cart')],
  [
    'ABCDEF01234567',
    any({ type: 'trace-id', traceId: 'abcdef01234567'.padStart(32, '0') }, text('abcdef01234567')),
  ],
  ['abcdef0123456 "abcdef01234567"', all(text('abcdef0123456'), text('abcdef01234567'))],
])('reads %s', (query, condition) => {
  expect(parseQuery(query)).toEqual(condition);
});

it.each([
  ['a==1 && !b || !(c<>2)', 'a=1 AND NOT b OR NOT c!=2'],
  ['a and not(b) or c', 'a NOT b OR c'],
  ['a=“b c”\u00a0d=‘e’\u200b\nf≥1', 'a="b c" d=e f>=1'],
  ['Service.Name=a KIND=Server error=FALSE', 'service=a kind=server NOT error=true'],
  ['a Trace.Has(b c) trace.error=true', 'a AND trace.has((b AND c)) AND trace.error=true'],
  ['trace.has=1 trace.has (a)', '"trace.has"=1 "trace.has" a'],
  ['error!=false', 'error=true'],
  ['{service=a}>{service=b}>>{c}', '({ service=a } > { service=b }) >> { c }'],
  ['{a}AND{b}or{c}&&NOT{d}', '({a} {b}) OR ({c} AND NOT {d})'],
  ['{a} > {b} AND {c}', '({a} > {b}) AND {c}'],
  ['NOT {a} > {b}', 'NOT ({a} > {b})'],
  ['{url=/a/{id}} {x="}"}', '{url="/a/{id}" } { x="}" }'],
  ['{a} AND {b}', '(a OR b) trace.has(a) trace.has(b)'],
  ['{a} NOT {b}', 'a NOT trace.has(b)'],
  ['duration=1m30s duration<1.5µs', 'duration=90000ms duration<=1us'],
])('takes %s for %s', (query, plain) => {
  expect(parseQuery(query)).toEqual(parseQuery(plain));
});

// The error is expected where the ▸ stands.
it.each([
  ['service=▸', 'a value after ='],
  ['service= ▸error=true', 'a value after ='],
  ['service= ▸AND a', 'a value after ='],
  ['service=▸(a OR b)', 'a value after ='],
  ['▸=a', 'a condition'],
  ['a OR ▸', 'a condition'],
  ['a AND ▸OR b', 'a condition'],
  ['(▸)', 'a condition'],
  ['a▸)', 'the end'],
  ['a (b OR c▸', 'the ( at character 3'],
  ['a="b▸', 'the one at character 3'],
  ['a="b"▸c', 'a space'],
  ['a=b▸"c d"', 'quotes around'],
  ['a="▸\\d"', 'escapes'],
  ['operation=get▸(id)', 'quotes around'],
  ['trace.has(a▸', 'the ( at character 10'],
  ['trace.has(a ▸trace.error=true)', 'a condition on one span'],
  ['trace.has(NOT ▸trace.has(a))', 'a condition on one span'],
  ['duration>▸250', 'a unit'],
  ['duration>▸-1s', 'a unit'],
  ['size>▸1kb', 'a number'],
  ['service▸>a', '= or !='],
  ['kind=▸sever', 'server'],
  ['error=▸yes', 'true or false'],
  ['trace.spans>▸1.5', 'a whole number'],
  ['trace.id=▸xyz', 'hex digits'],
  ['service▸:cart', 'in place of the colon'],
  ['service▸:"a b"', 'in place of the colon'],
  ['duration▸:>1s', 'in place of the colon'],
  ['a==▸~b', '=~ or !~ between'],
  ['a▸~=b', '=~ or !~ between'],
  ['a=~▸', 'a value after =~'],
  ['a=~ ▸b=1', 'a value after =~'],
  ['a=~"b▸', 'the one at character 4'],
  ['a=~"b\\"▸', 'the one at character 4'],
  ['a=~b▸||c=1', 'quotes around the regular'],
  ['a=~b▸, c=1', 'quotes around the regular'],
  ['a=~"b▸(?=c)"', 'no lookahead'],
  ['a=~b▸(?<!c)', 'no lookahead'],
  ['a=~"(b)▸\\1"', 'no backreference'],
  ['a=~"b▸\\p{Emoji}"', 'a Unicode category'],
  ['a=~"b▸\\Qc"', 'after \\Q'],
  ['a=~"b▸\\C"', 'invalid escape'],
  ['a=~"b▸++"', 'nested repetition'],
  ['a=~"▸*b"', 'missing argument'],
  ['a=~"▸(b"', 'missing closing )'],
  ['a=~"▸b)(c"', 'unexpected )'],
  ['a=~"b[▸z-a]"', 'class range'],
  ['a=~"(b{40}c)▸{25}"', 'a smaller regular expression'],
  ['kind▸=~server', 'takes no regular expression'],
  ['duration▸!~1s', 'takes no regular expression'],
  ['trace.has(▸trace.service=~a)', 'a condition on one span'],
  [`${'a=~b '.repeat(10)}a=~▸b`, 'at most 10 regular'],
  ['a=▸>1', 'one of = !='],
  ['▸-service=a', 'NOT in place of -'],
  ['a=1▸, b=2', 'between conditions'],
  ['a=1▸&&b=2', 'between whole conditions'],
  ['service=a▸|b', 'between whole conditions'],
  ['a ▸| b', 'AND or OR'],
  ['▸[a=1]', 'no brackets'],
  ['a ▸} b', 'no brackets'],
  ['{a=1▸', 'the { at character 1'],
  ['{url=/a/{id}▸', 'the { at character 1'],
  ['{a=▸}', 'a value after ='],
  ['{a ▸{b}}', 'do not nest'],
  ['{a}▸}', 'the end'],
  ['{a} > ▸b', 'spans in braces after >'],
  ['{a} >> ▸NOT {b}', 'spans in braces after >>'],
  ['{a} > ▸(NOT {b})', 'spans in braces after >'],
  ['{c} (a) ▸> {b}', 'braces around what comes before >'],
  ['a > ▸{b}', 'braces on both sides'],
  ['a >▸> {b}', 'braces on both sides'],
  ['{a} ▸>>> {b}', '>, >>, <, <<, AND'],
  ['trace.has(▸{a})', 'a condition on one span'],
  [`${'{}>'.repeat(100)}▸{}`, 'at most 100 conditions'],
  [`${'('.repeat(9)}{}${' {})'.repeat(6)} {}▸) {}) {})`, 'fewer levels'],
  ['http.▸*=1', 'no wildcard'],
  [`${'('.repeat(32)}▸(a`, 'at most 32 levels'],
  [`${'!'.repeat(32)}▸!a`, 'at most 32 levels'],
  [`${'a '.repeat(100)}▸a`, 'at most 100 conditions'],
  [`${'a'.repeat(4096)}▸a`, 'at most 4096 characters'],
])('says where and why mistake %# is one', (marked, expected) => {
  expect(errorOf(marked.replace('▸', ''))).toMatchObject({
    status: 400,
    position: marked.indexOf('▸'),
    expected: expect.stringContaining(expected),
  });
});

it('says what it found, without control characters', () => {
  expect(errorOf('a>\x1bc').message).toBe(
    "expected a number after > at character 3, found '\ufffdc'",
  );
});

it('reads any text, or points into it', () => {
  fc.assert(
    fc.property(queryLikeText, (query) => {
      const error = errorOf(query);
      if (!error) return;
      expect(error).toBeInstanceOf(QuerySyntaxError);
      expect(error.position).toBeLessThanOrEqual(query.length);
    }),
    { numRuns: 2000 },
  );
});

it('reads back any key and value that was formatted, as an exact match', () => {
  fc.assert(
    fc.property(queryLikeText, queryLikeText, (key, value) => {
      const query = `(${termOf(key, value)}) ${fieldTermOf('operation', value, '!=')} x`;
      expect(query).not.toMatch(/[\p{Cc}\p{Cs}]/u);
      expect(parseQuery(query)).toEqual(
        all(tag(key, value), not({ type: 'operation', name: value }), text('x')),
      );
    }),
    { numRuns: 1000 },
  );
});

it('formats ordinary terms without quotes', () => {
  expect(termOf('db.shard', '7', '>=')).toBe('db.shard>=7');
  expect(termOf('error', 'a*')).toBe('"error"="a\\*"');
});
