import fc from 'fast-check';
import { expect, it } from 'vitest';
import { durationUs, startUs } from '../../../proto/span';
import { spanLists } from '../../../test/support/arbitraries';
import { makeSpan } from '../../../test/support/spans';
import { Block } from './block';
import { BLOCK_BYTES, packBlocks } from './pack';

it('gives back every field of any span, in any order of reading', () => {
  fc.assert(
    fc.property(spanLists, (spans) => {
      const block = new Block(packBlocks(spans)[0]);
      for (let row = spans.length - 1; row >= 0; row--) {
        expect(block.span(row)).toEqual(spans[row]);
        expect(block.startUs(row)).toBe(startUs(spans[row]));
        expect(block.durationUs(row)).toBe(durationUs(spans[row]));
      }
    }),
  );
});

it('tells apart values that JavaScript takes for equal', () => {
  const spans = [0, -0, 0n, '0', false, Number.NaN, 0].map((value) =>
    makeSpan({ tags: { value } }),
  );
  expect(new Block(packBlocks(spans)[0]).spans()).toEqual(spans);
});

it('gives back texts that end in hex digits, however many and after whatever', () => {
  const heads = ['', 'id-', 'é', 'ID-AB', '€'.repeat(128), 'x'.repeat(128), 'x'.repeat(129)];
  const digits = fc.string({ unit: fc.constantFrom(...'019af'), maxLength: 70, size: 'max' });
  const texts = fc.array(fc.tuple(fc.constantFrom(...heads), digits), { minLength: 1 });
  const property = fc.property(texts, (parts) => {
    const spans = [...parts, ...parts].map(([head, end]) =>
      makeSpan({ tags: { a: head + end, b: end + head } }),
    );
    expect(new Block(packBlocks(spans)[0]).spans()).toEqual(spans);
  });
  fc.assert(property);
});

it('cuts a long run into even blocks, leaving no small one', () => {
  const spans = Array.from({ length: 1100 }, () => makeSpan());
  expect(packBlocks(spans).map((block) => block.spanCount)).toEqual([550, 550]);
});

it('keeps blocks small in bytes when values are huge', () => {
  const spans = Array.from({ length: 40 }, (_, n) => makeSpan({ tags: { n: `${n}`.repeat(1e5) } }));
  const blocks = packBlocks(spans);
  expect(Math.max(...blocks.map((block) => block.body.length))).toBeLessThanOrEqual(BLOCK_BYTES);
  expect(blocks.flatMap((block) => new Block(block).spans())).toEqual(spans);
});
