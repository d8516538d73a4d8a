import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MAX_URL_LENGTH, redactUrl } from '../../../client/middleware/http/redact-url';

it.each([
  ['https://ann:p@ss@host/a@b', 'https://REDACTED@host/a@b'],
  ['/a#access_token=x', '/a'],
  ['/a?X-Amz-Signature=x&X-Amz-Date=1', '/a?X-Amz-Signature=REDACTED&X-Amz-Date=1'],
  ['/a?code=x&zipcode=1', '/a?code=REDACTED&zipcode=1'],
  ['/a?%74oken=x&user[pin]=1', '/a?%74oken=REDACTED&user[pin]=REDACTED'],
  ['/a?b=1;password=x', '/a?b=REDACTED'],
  ['/a?next=%2Freset%3Ftoken%3Dx', '/a?next=REDACTED'],
  ['/a?db=postgres://ann:x@host', '/a?db=REDACTED'],
  ['/a?t=eyJhbGciOiJIUzI1NiJ9.e30.x', '/a?t=REDACTED'],
  ['/cart;jsessionid=1A;v=2/b', '/cart;jsessionid=REDACTED;v=2/b'],
])('turns %s into %s', (url, recorded) => {
  expect(redactUrl(url)).toBe(recorded);
});

it.each(['*', '/@ann/a', '/a?author=b&keyword=c&design=d&flag&e=%zz', '/a?next=/b?c=1'])(
  'keeps %s',
  (url) => {
    expect(redactUrl(url)).toBe(url);
  },
);

it('never keeps a secret, wherever it stands and wherever the URL is cut', () => {
  const filler = fc.nat(MAX_URL_LENGTH + 100).map((length) => 'x'.repeat(length));
  const name = fc.mixedCase(
    fc.constantFrom('token', 'api_key', 'password', 'sig', 'authorization'),
  );
  fc.assert(
    fc.property(filler, fc.webQueryParameters(), name, (padding, query, key) => {
      for (const url of [
        `/a?${query}&p=${padding}&${key}=HUSH`,
        `/a?u=//HUSH${padding}@b`,
        `http://ann:HUSH${padding}@host/?${query}`,
      ]) {
        expect(redactUrl(url)).not.toContain('HUSH');
      }
    }),
  );
});

it('takes any text, and bounds its answer', () => {
  const piece = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom(...'?&=;#@%/', 'key=&'));
  fc.assert(
    fc.property(fc.array(piece), fc.integer({ min: 1, max: 2000 }), (pieces, times) => {
      expect(redactUrl(pieces.join('').repeat(times)).length).toBeLessThan(MAX_URL_LENGTH * 4);
    }),
  );
});
