import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupBy } from '../../../analysis/aggregate';
import { distinctColours, serviceColour } from './names';

const services = fc.uniqueArray(fc.string(), { minLength: 1, maxLength: 30, size: 'max' });

test('services differ as far as twelve colours allow, in whatever order they come', () => {
  fc.assert(
    fc.property(services, (names) => {
      const colours = names.map(distinctColours(names));
      expect(new Set(colours).size).toBe(Math.min(12, names.length));
      expect(names.map(distinctColours(names.toReversed()))).toEqual(colours);
    }),
  );
});

test('of the services that usually have one colour, the first keeps it', () => {
  fc.assert(
    fc.property(services, (names) => {
      const firsts = groupBy(names.toSorted(), serviceColour).map(([first]) => first);
      expect(firsts.map(distinctColours(names))).toEqual(firsts.map(serviceColour));
    }),
  );
});
