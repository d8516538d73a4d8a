import fc from 'fast-check';
import { expect, it } from 'vitest';
import { toTagValue } from './tag-value';

it('writes an ordinary object as JSON.stringify does', () => {
  const objects = fc.object({
    withDate: true,
    withBoxedValues: true,
    withMap: true,
    withSparseArray: true,
  });
  fc.assert(
    fc.property(objects, (object) => {
      expect(toTagValue(object)).toBe(JSON.stringify(object));
    }),
  );
});

const circular: any = { name: 'loop' };
circular.self = circular;
const { proxy: revoked, revoke } = Proxy.revocable({}, {});
revoke();

it.each([
  [null, 'null'],
  [undefined, 'undefined'],
  [Symbol('s'), 'Symbol(s)'],
  [9007199254740993n, 9007199254740993n],
  [2n ** 63n, '9223372036854775808'],
  [{ id: 5n }, '{"id":5}'],
  [circular, '{"name":"loop","self":"[circular]"}'],
  [{ cause: new TypeError('bad') }, '{"cause":"TypeError: bad"}'],
  [{ body: Buffer.alloc(5000) }, '{"body":"[5000 bytes]"}'],
  [{ toJSON: () => JSON.parse('{') }, '[unreadable]'],
])('converts an awkward value, case %#', (value, expected) => {
  expect(toTagValue(value)).toBe(expected);
});

it('survives an object that cannot even be looked at', () => {
  expect(toTagValue(revoked)).toBe('[unreadable]');
});

it('stops at a length and a depth, however large the value', () => {
  let wide: unknown = 'leaf';
  for (let level = 0; level < 100; level++) wide = [wide, wide];
  expect(toTagValue(wide)).toHaveLength(65_537);
  expect(toTagValue(wide)).toMatch(/^\[{32}"\[too deep\]".*…$/);
});
