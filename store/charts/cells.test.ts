import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { OTHERS } from '../../analysis/graph/chart-types';
import { DecodeError } from '../../proto/decode-error';
import { readCells } from './cell-format';
import { CellSums } from './cells';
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
  const key = fc.record({
    name,
    otherName: name,
    variant: fc.nat(31),
    environment: name,
    version: fc.constantFrom('', '1', '2'),
  });
  const changes = fc
    .array(fc.nat(1281), { minLength: 1 })
    .map((buckets) => ({ buckets, errors: buckets.length >> 1, totalUs: 2 ** 33 + buckets[0] }));
  fc.assert(
    fc.property(fc.array(fc.tuple(key, changes)), (cells) => {
      const [direct, summed] = [new CellSums(100), new CellSums(100)];
      for (const cell of cells) {
        const one = new CellSums(100);
        for (const sums of [direct, one]) sums.addChanges(...cell);
        summed.addPacked(readCells(one.pack())[0]);
      }
      expect(summed.pack()).toEqual(direct.pack());
      const idOf = (key) =>
        JSON.stringify([key.name, key.otherName, key.variant, key.environment, key.version]);
      const totals = new Map<string, number>();
      for (const [key, { totalUs }] of cells)
        totals.set(idOf(key), (totals.get(idOf(key)) ?? 0) + totalUs);
      expect(new Map(readCells(summed.pack()).map((cell) => [idOf(cell), cell.totalUs]))).toEqual(
        totals,
      );
      expect(readCells(summed.pack()).reduce((sum, { calls }) => sum + calls, 0)).toBe(
        cells.flatMap(([, { buckets }]) => buckets).length,
      );
    }),
  );
});

describe('a full list', () => {
  const keyOf = (name: string) => ({
    name,
    otherName: '',
    variant: 0,
    environment: 'prod',
    version: '',
  });
  const callsIn = (bytes: Uint8Array) =>
    Object.fromEntries(readCells(bytes).map(({ name, calls }) => [name, calls]));
  const withSpans = (bytes: Uint8Array, names: string[], bucket = 300) => {
    const sums = new CellSums(8, 2);
    for (const cell of readCells(bytes)) sums.addPacked(cell);
    for (const name of names)
      sums.addChanges(keyOf(name), { errors: 0, totalUs: 0, buckets: [bucket] });
    return sums.pack();
  };
  const EMPTY = new CellSums(1).pack();

  it('loses no span, stays within its bound, and keeps a name that is busier than all others', () => {
    const names = fc.uniqueArray(fc.nat().map(String), { maxLength: 900, size: 'max' });
    fc.assert(
      fc.property(names, fc.nat(900), (rare, at) => {
        const calls = callsIn(withSpans(EMPTY, rare.toSpliced(at, 0, 'busy', 'busy', 'busy')));
        expect(Object.values(calls).reduce((sum, count) => sum + count)).toBe(rare.length + 3);
        expect(Object.keys(calls).length).toBeLessThanOrEqual(11);
        expect(calls.busy).toBe(3);
      }),
    );
  });

  it('lets in a name that comes one span at a time, among others that come once', () => {
    let list = withSpans(EMPTY, [...'abcdefgh'.repeat(2)]);
    for (let round = 0; round < 10; round++) list = withSpans(list, [`id ${round}`, 'steady']);
    expect(callsIn(list).steady).toBeGreaterThanOrEqual(9);
  });

  it('takes a call back from the others, if that is where it went', () => {
    const list = withSpans(EMPTY, [...'abcdefghijklm']);
    expect(callsIn(list)).toMatchObject({ [OTHERS]: 3 });
    expect(callsIn(withSpans(list, ['i'], ~300))).toEqual({ ...callsIn(list), [OTHERS]: 2 });
  });
});

describe('environments and versions', () => {
  const add = (sums: CellSums, key: object, bucket = 300) =>
    sums.addChanges(
      { name: 'a', otherName: '', variant: 0, environment: 'prod', version: '', ...key },
      { errors: 0, totalUs: Math.sign(bucket), buckets: [bucket] },
    );

  it('take no room from names, and give up versions before environments', () => {
    const sums = new CellSums(200);
    for (let index = 0; index < 200 * 2 * 5; index++) {
      add(sums, {
        name: `${index % 200}`,
        environment: `${index < 1000}`,
        version: `${Math.floor(index / 200)}`,
      });
    }
    const cells = readCells(sums.pack());
    expect(cells.filter(({ name }) => name === OTHERS)).toEqual([]);
    expect(cells.length).toBeLessThanOrEqual(1200);
    expect(cells.reduce((sum, { totalUs }) => sum + totalUs, 0)).toBe(2000);
    const callsOfOthers = (part: string) =>
      cells.reduce((sum, cell) => sum + (cell[part] === OTHERS ? cell.calls : 0), 0);
    expect(callsOfOthers('version')).toBeGreaterThan(1000);
    expect(callsOfOthers('environment')).toBeLessThan(callsOfOthers('version'));
  });

  it.each(['', OTHERS])(
    'take a call back from the environment "%s", if it is there',
    (environment) => {
      const sums = new CellSums(8);
      for (const key of [{ environment }, { environment }, { name: 'b' }]) add(sums, key);
      add(sums, {}, ~300);
      expect(readCells(sums.pack())).toMatchObject([
        { name: 'a', environment, calls: 1, totalUs: 1 },
        { name: 'b', environment: 'prod', calls: 1 },
      ]);
    },
  );
});

it('counts past 32 bits', () => {
  let sums = new CellSums(1);
  sums.addChanges(
    { name: 'a', otherName: '', variant: 0, environment: 'prod', version: '1' },
    { errors: 1, totalUs: 5, buckets: [300, 300, 900] },
  );
  for (let doubling = 0; doubling < 40; doubling++) {
    const [cell] = readCells(sums.pack());
    sums = new CellSums(1);
    sums.addPacked(cell);
    sums.addPacked(cell);
  }
  expect(readCells(sums.pack())).toMatchObject([
    { calls: 3 * 2 ** 40, errors: 2 ** 40, totalUs: 5 * 2 ** 40 },
  ]);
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
