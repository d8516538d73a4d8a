import { expect, it } from 'vitest';
import { accessWarnings } from './create-context';
import { entryOf, optionsOf } from './settings/entries';

const warningsAt = (host: string, tokens = '[]') =>
  accessWarnings(
    optionsOf({ host: entryOf('host', host, ''), authTokens: entryOf('authTokens', tokens, '') }),
  );

it('warns of no tokens beyond loopback, and of a token that is short or from the manual', () => {
  for (const host of ['localhost', '127.0.0.2', '::1']) expect(warningsAt(host)).toEqual([]);
  for (const host of ['0.0.0.0', '::', '127.example']) {
    expect(warningsAt(host)).toEqual([expect.stringContaining('NO TOKENS ARE SET')]);
  }
  for (const token of ['b', 'REPLACE-WITH-A-SECRET-1']) {
    expect(warningsAt('::', `{name: a, token: ${token}, scopes: read}`)).toEqual([
      expect.stringContaining('"a" is easy to guess'),
    ]);
  }
});
