import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Comparison, renumbered } from './comparison';
import { exactPValue } from './exact-test';

it("agrees with Fisher's tea tasting, and keeps its precision far out in the tail", () => {
  expect(exactPValue([{ total: 8, inGroup: 4, withTrait: 4 }], 3)).toBeCloseTo(17 / 70, 12);
  // 1 / C(100, 50)
  const chance = exactPValue([{ total: 100, inGroup: 50, withTrait: 50 }], 50);
  expect(chance * 1.008913445455642e29).toBeCloseTo(1, 9);
});

it('gives the share of all ways to draw the group that mark the trait as well or better', () => {
  const trace = fc.record({ stratum: fc.nat(2), inGroup: fc.boolean(), has: fc.boolean() });
  fc.assert(
    fc.property(fc.array(trace, { minLength: 1, maxLength: 8 }), (traces) => {
      const sizes = (group) =>
        traces
          .filter((_, at) => group[at])
          .map(({ stratum }) => stratum)
          .sort()
          .join();
      const marked = (group) => traces.filter(({ has }, at) => has && group[at]).length;
      const actual = traces.map(({ inGroup }) => inGroup);
      const draws = Array.from({ length: 2 ** traces.length }, (_, bits) =>
        traces.map((_, at) => Boolean(bits & (1 << at))),
      ).filter((group) => sizes(group) === sizes(actual));
      const asGood = draws.filter((group) => marked(group) >= marked(actual));

      const comparison = new Comparison(renumbered(traces.map(({ stratum }) => stratum)), actual);
      const having = [...traces.keys()].filter((at) => traces[at].has);
      expect(comparison.pValue(having)).toBeCloseTo(asGood.length / draws.length, 10);
    }),
  );
});
