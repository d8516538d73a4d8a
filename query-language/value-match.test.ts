import fc from 'fast-check';
import { expect, it } from 'vitest';
import { valueText } from '../proto/value-text';
import { values } from '../test/support/arbitraries';
import { indexTermsOfText, indexTermsOfValue, valueMatches } from './value-match';

it('finds any value by its own text, through the index too', () => {
  fc.assert(
    fc.property(values, (value) => {
      const text = valueText(value);
      expect(valueMatches(value, text)).toBe(true);
      expect(indexTermsOfValue(value).some((each) => indexTermsOfText(text).includes(each))).toBe(
        true,
      );
    }),
  );
});

it('indexes a double under every notation that matches it', () => {
  fc.assert(
    fc.property(fc.double({ noNaN: true }), fc.integer({ min: 1, max: 20 }), (value, digits) => {
      const text = value.toPrecision(digits);
      const indexed = indexTermsOfText(text).includes(indexTermsOfValue(value)[0]);
      expect(indexed || !valueMatches(value, text)).toBe(true);
    }),
  );
});
