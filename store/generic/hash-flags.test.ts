import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HashFlags, hashOf } from './hash-flags';

it('agrees with a map', () => {
  const key = fc.tuple(
    fc.constantFrom('', 'a', 'b0'),
    fc.nat(40),
    fc.constantFrom(0, -1, 2 ** 32, 2 ** 52),
  );
  fc.assert(
    fc.property(
      fc.array(fc.tuple(key, fc.integer({ min: 1, max: 7 })), { maxLength: 900, size: 'max' }),
      (entries) => {
        const [table, map] = [new HashFlags(1000), new Map<string, number>()];
        const answers = entries.map(([[text, ...numbers], flags]) =>
          table.add(hashOf(text, ...numbers), flags),
        );
        const expected = entries.map(([key, flags]) => {
          const before = map.get(String(key)) ?? 0;
          map.set(String(key), before | flags);
          return before;
        });
        expect([answers, table.get(hashOf('unknown'))]).toEqual([expected, 0]);
      },
    ),
  );
});

it('tells apart ids and times that only count up', () => {
  const hashes = Array.from({ length: 20_000 }, (_, at) =>
    hashOf((at >> 4).toString(16).padStart(16, '0'), 1, 1.7e15 + (at % 16), 10),
  );
  expect(new Set(hashes).size).toBe(hashes.length);
});
