import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatCamera, readCamera } from './camera';

test('reads what it formats, and takes nothing from an address that could not be drawn', () => {
  const scales = fc.integer({ min: 20, max: 3000 }).map((thousandths) => thousandths / 1000);
  fc.assert(
    fc.property(fc.nat(99_999), fc.nat(99_999), scales, (x, y, scale) => {
      expect(readCamera(formatCamera({ x, y, scale }))).toEqual({ x, y, scale });
    }),
  );
  fc.assert(
    fc.property(fc.stringMatching(/^[-\de.]{0,3}_[\dN]{0,2}_[01.]{0,3}$/), (text) => {
      const { x, y, scale } = readCamera(text) ?? { x: 0, y: 0, scale: 1 };
      expect(Number.isFinite((x + y) / scale)).toBe(true);
    }),
  );
});
