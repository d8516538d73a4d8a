import { expect, it } from 'vitest';
import type { Value } from '../../proto/span';
import { makeSpan } from './spans';
import type { StoreUnderTest } from './store-contract';
import { pageRequest } from './store-contract-search';

const VALUES: Value[] = [
  ...['', 'ab', 'AB', 'xab', 'ab\n', 'a\nb', 'a\0b', 'é', '😀', '\ud800', '\u212a', '12'],
  ...[12n, 1.5, 0.123456789123, true, null, ['ab', 3n], Uint8Array.of(0xab)],
];
/** JavaScript's own engine is the oracle, so these mean the same in both syntaxes. */
const REGEXES = String.raw`.* .+ . .. ab a|b ab|xab a.b ab$ ^ab\n \d+ \d\.\d+ 0\.1234567891 \w+ [^a] \p{L} \x61\x62 \[.*\] true`;

function textsOf(value: Value): string[] {
  if (Array.isArray(value)) return ['["ab",3]', ...value.flatMap(textsOf)];
  return [value instanceof Uint8Array ? 'ab' : String(value ?? '')];
}

/** The part of the store contract that is about `=~` and `!~`. */
export function describeRegexes(open: () => Promise<StoreUnderTest>): void {
  it('matches a regular expression against the whole of any kind of value', async () => {
    const { writer, reader } = await open();
    const spans = VALUES.map((n, at) => makeSpan({ startUs: 100 - at, tags: { n } }));
    // Enough for SQLite to index them.
    await writer.write([...spans, ...Array.from({ length: 600 }, () => makeSpan())]);
    const found = async (query: string) =>
      (await reader.searchPage(pageRequest(query))).traces.map(({ startUs }) => 100 - startUs);
    const where = (test: (texts: string[]) => boolean) =>
      [...VALUES.keys()].filter((at) => test(textsOf(VALUES[at])));
    for (const regex of REGEXES.split(' ')) {
      const matches = (text: string) => new RegExp(`^(?:${regex})$`, 'su').test(text);
      expect(await found(`n=~"${regex}"`), regex).toEqual(where((texts) => texts.some(matches)));
    }
    expect(await found('n!~ab')).toEqual(where((texts) => !texts.includes('ab')));
    expect(await found('n=~(?i)k|\\x{fffd}')).toEqual([9, 10]);
  });
}
