import fc from 'fast-check';
import { expect, it } from 'vitest';
import { describeAddress, parseStoreUrl } from './address';

it('fills in what a URL leaves out', () => {
  expect(parseStoreUrl('clickhouse://db')).toEqual({
    origin: 'http://db:8123',
    username: 'default',
    password: '',
    database: 'spanline',
  });
  expect(describeAddress(parseStoreUrl('clickhouses://a:b@[::1]/c'))).toBe(
    'clickhouses://[::1]:8443/c',
  );
});

it('reads any password that is escaped, and quotes none that is not', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (password) => {
      const url = (text: string) => `clickhouse://user:${text}@db:1/traces`;
      expect(parseStoreUrl(url(encodeURIComponent(password))).password).toBe(password);
      expect(() => parseStoreUrl(url(`s3cret/${password}`))).toThrow(
        /^It must be memory, or like (?!.*s3cret)/,
      );
    }),
  );
});

it.each([
  'http://db/x',
  'clickhouse:///x',
  'clickhouse://db/a`b',
  'clickhouse://db/x?secure=1',
  'clickhouse://a:%@db',
])('refuses %s', (url) => expect(() => parseStoreUrl(url)).toThrow(/must be|%25/));
