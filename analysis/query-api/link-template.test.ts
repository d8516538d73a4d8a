import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fillLink, type LinkSubject, needsSpan, templateError } from './link-template';

const link = (url: string) => ({ name: 'Logs', url });
const trace = { traceId: 'abc', startUs: 1_700_000_000_000_500, endUs: 1_700_000_001_200_500 };
const spanOf = (text: string): LinkSubject => ({
  ...trace,
  span: {
    spanId: '01',
    service: text,
    operation: text,
    attribute: (key) => (key === 'k8s.pod' ? text : undefined),
  },
});

test.each([
  ['{traceId}/{spanId}', 'abc/01'],
  ['{startUs}-{endUs}', '1700000000000500-1700000001200500'],
  ['{startMs}-{endMs}', '1700000000000-1700000001201'],
  ['{startSec-5m}-{endSec+1h}', '1699999700-1700003602'],
  ['{startIso}', '2023-11-14T22%3A13%3A20.000Z'],
  ['{attr:k8s.pod}', 'a%26b%20%27%7BtraceId%7D%27'],
  ['{%22q%22:{%22id%22:%22{traceId}%22}}', '{%22q%22:{%22id%22:%22abc%22}}'],
])('fills %s', (query, filled) => {
  expect(fillLink(link(`https://logs.example?${query}`), spanOf("a&b '{traceId}'"))).toBe(
    `https://logs.example/?${filled}`,
  );
});

test('makes no link from a value that is missing, huge, or leads up the path', () => {
  const pod = link('https://logs.example/pods/{attr:k8s.pod}/logs');
  expect([needsSpan(pod), needsSpan(link('https://logs.example/{endMs}'))]).toEqual([true, false]);
  expect(fillLink(pod, spanOf('a..b'))).toBe('https://logs.example/pods/a..b/logs');
  for (const subject of [trace, ...['', '.', '..', 'é'.repeat(2000)].map(spanOf)]) {
    expect(fillLink(pod, subject)).toBeUndefined();
  }
  const late = { ...trace, endUs: 1e30 };
  expect(fillLink(link('https://logs.example/{endIso}'), late)).toBeUndefined();
});

test.each([
  ['javascript:alert(1)//https://logs.example/', 'must start with http'],
  ['{attr:url}', 'must start with http'],
  ['https://{service}/', 'written out'],
  ['https://logs.example{service}', 'written out'],
  ['https://logs.example:{attr:port}/', 'written out'],
  ['https:///{service}', 'written out'],
  ['https://\\{service}', 'written out'],
  ['https://\t/{service}', 'control character'],
  ['https://me:secret@logs.example/', 'password'],
  ['https://logs.example/../{traceId}', '.. segment'],
  ['https://logs.example/{traceID}', '{traceID} is unknown'],
  ['https://logs.example/{http.route}', '{attr:KEY}'],
  ['https://logs.example/{startMs-5}', 'is unknown'],
])('refuses %s', (url, message) => {
  expect(templateError(link(url))).toContain(message);
  expect(fillLink(link(url), spanOf('x'))).toBeUndefined();
});

const delimiters = fc.constantFrom(
  ...'/\\?#@:.%{} \t\n',
  '..',
  '//',
  'javascript:',
  'other.example',
);
const texts = fc.string({
  unit: fc.oneof(delimiters, fc.string({ unit: 'binary', maxLength: 2 }), fc.constant('\ud800')),
});

test('no template and no text leads to another scheme, or to a host that the text chose', () => {
  const starts = fc.constantFrom('', 'https:', 'https://', 'HTTP://a.example', 'http://a.example/');
  const rests = fc.string({ unit: fc.oneof(delimiters, fc.constant('{service}')), maxLength: 6 });
  let links = 0;
  fc.assert(
    fc.property(starts, rests, texts, (start, rest, text) => {
      const template = link(start + rest);
      const href = fillLink(template, spanOf(text));
      if (href === undefined) return;
      links++;
      expect(href).toMatch(/^https?:\/\//);
      expect(new URL(href).origin).toBe(new URL(fillLink(template, spanOf('x')) ?? '').origin);
    }),
    { numRuns: 2000 },
  );
  expect(links).toBeGreaterThan(100);
});

test('any text arrives as the one parameter that it was put into', () => {
  const template = link('https://logs.example/find?q={service}&n=1');
  fc.assert(
    fc.property(texts.filter(Boolean), (text) => {
      const { pathname, searchParams, hash } = new URL(fillLink(template, spanOf(text)) ?? '');
      expect([pathname, hash, ...searchParams]).toEqual([
        '/find',
        '',
        ['q', text.toWellFormed()],
        ['n', '1'],
      ]);
    }),
  );
});
