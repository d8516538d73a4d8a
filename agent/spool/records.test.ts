import fc from 'fast-check';
import { expect, it } from 'vitest';
import { damaged } from '../../test/support/arbitraries';
import { decodeRecords, encodeRecord } from './records';

const bodies = fc.oneof(
  fc.uint8Array().map(Buffer.from),
  fc.constant(Buffer.from('a body with SpLr in it')),
);
/** Each has its own bit as its count, so that a sum says which were read. */
const batches = fc
  .array(bodies, { minLength: 1, maxLength: 6 })
  .map((all) => all.map((body, at) => ({ body, spanCount: 1 << at })));

it('gives only whole records, in order, and all of them when nothing is damaged', () => {
  const files = batches.chain((all) => {
    const file = Buffer.concat(all.map(encodeRecord));
    return fc.tuple(
      fc.constant(all),
      fc.oneof(fc.constant(file), damaged(fc.constant(file)).map(Buffer.from)),
    );
  });
  fc.assert(
    fc.property(files, ([all, file]) => {
      const whole = all.filter((batch) => file.includes(encodeRecord(batch)));
      expect(decodeRecords(file)).toEqual({
        body: Buffer.concat(whole.map(({ body }) => body)),
        spanCount: whole.reduce((sum, { spanCount }) => sum + spanCount, 0),
      });
    }),
  );
});

it('reads format 1', () => {
  const record = Buffer.from('53704c72d39d535b3875a4b50000000700000003616263', 'hex');
  expect(decodeRecords(record)).toEqual({ body: Buffer.from('abc'), spanCount: 7 });
});
