import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DecodeError } from '../../proto/decode-error';
import { CellSums, readCells } from './cells';
import { bucketOf, Histogram } from './histogram';

it('gives back any duration within 2%', () => {
  fc.assert(
    fc.property(fc.double({ min: 0, max: 63, noNaN: true }), (power) => {
      const histogram = new Histogram();
      histogram.add(bucketOf(2 ** power), 1);
      expect(Math.abs((histogram.quantileUs(0.5, 1) * 1000) / 2 ** power - 1)).toBeLessThan(0.02);
    }),
  );
});

it('sums packed cells as it sums the spans themselves', () => {
  const name = fc.oneof(fc.constantFrom('', 'a'), fc.string({ unit: 'grapheme' }));
  const key = fc.record({ name, otherName: name, variant: fc.nat(15) });
  const changes = fc
    .array(fc.nat(1281), { minLength: 1 })
    .map((buckets) => ({ buckets, errors: buckets.length >> 1 }));
  fc.assert(
    fc.property(fc.array(fc.tuple(key, changes)), (cells) => {
      const [direct, summed] = [new CellSums(100), new CellSums(100)];
      for (const cell of cells) {
        const one = new CellSums(100);
        for (const sums of [direct, one]) sums.addChanges(...cell);
        summed.addPacked(readCells(one.pack())[0]);
      }
      expect(summed.pack()).toEqual(direct.pack());
      expect(readCells(summed.pack()).reduce((sum, { calls }) => sum + calls, 0)).toBe(
        cells.flatMap(([, { buckets }]) => buckets).length,
      );
    }),
  );
});

it('counts past 32 bits', () => {
  let sums = new CellSums(1);
  sums.addChanges(
    { name: 'a', otherName: '', variant: 0 },
    { errors: 1, buckets: [300, 300, 900] },
  );
  for (let doubling = 0; doubling < 40; doubling++) {
    const [cell] = readCells(sums.pack());
    sums = new CellSums(1);
    sums.addPacked(cell);
    sums.addPacked(cell);
  }
  expect(readCells(sums.pack())).toMatchObject([{ calls: 3 * 2 ** 40, errors: 2 ** 40 }]);
});

it('reads any bytes, or says that they are broken', () => {
  fc.assert(
    fc.property(fc.uint8Array({ max: 9 }), (bytes) => {
      try {
        for (const cell of readCells(bytes)) new Histogram().addPacked(cell);
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
      }
    }),
  );
});
