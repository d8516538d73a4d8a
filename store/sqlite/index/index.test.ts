import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { cleanUp, temporaryFolder } from '../../../test/support/spanline';
import { DamageError } from '../segment/damage';
import { createSegment, openSegment } from '../segment/file';
import { IndexReader } from './reader';
import { type Expression, TERM_BITS } from './terms';
import { IndexWriter } from './writer';

afterAll(cleanUp);

/** With the lowest and the highest, and neighbours on both sides of a page's edge. */
const TERMS = [0, 1, 2 ** 29 - 1, 2 ** 29, 2 ** TERM_BITS - 1].concat(
  fc.sample(fc.noBias(fc.nat(2 ** TERM_BITS - 1)), { numRuns: 60, seed: 1 }),
);

/** The blocks are numbered from 1. */
function indexOf(blocks: readonly number[][]) {
  const path = join(temporaryFolder(), 'segment.sqlite');
  createSegment(path, 0, false);
  const database = openSegment(path, 'write');
  const writer = new IndexWriter(database);
  database.transaction(() => {
    for (const [at, terms] of blocks.entries()) writer.add(at + 1, terms);
  })();
  const runSizes = database.prepare('SELECT 1 << block_bits FROM term_runs').pluck().all();
  return { database, runSizes, reader: new IndexReader(database, 2) };
}

function holds(terms: number[], expression: Expression): boolean {
  if (typeof expression === 'number') return terms.includes(expression);
  return expression.of[expression.type === 'all' ? 'every' : 'some']((part) => holds(terms, part));
}

it('finds the blocks that a look at each would find, in runs of every size', () => {
  const term = fc.noBias(fc.constantFrom(...TERMS));
  const blocks = fc.sample(fc.array(term, { maxLength: 40, size: 'max' }), {
    numRuns: 512 + 64 + 8 + 2,
    seed: 2,
  });
  const { database, runSizes, reader } = indexOf(blocks);
  expect(runSizes).toEqual([512, 64, 8, 1, 1]);
  const { expression } = fc.letrec<{ expression: Expression }>((tie) => ({
    expression: fc.oneof(
      { maxDepth: 3 },
      term,
      fc.nat(2 ** TERM_BITS - 1),
      fc.record({
        type: fc.constantFrom('all' as const, 'any' as const),
        of: fc.array(tie('expression'), { minLength: 1, maxLength: 4 }),
      }),
    ),
  }));
  const property = fc.property(expression, (wanted) => {
    const ids = blocks.flatMap((terms, at) => (holds(terms, wanted) ? [at + 1] : []));
    expect([...reader.blocks(wanted)]).toEqual(ids);
  });
  fc.assert(property);
  database.close();
});

it('leaves runs apart that are too large to merge at once', () => {
  const blocks = Array.from({ length: 9 }, (_, block) =>
    Array.from({ length: 140_000 }, (_, at) => at * 7001 + block),
  );
  const { database, runSizes, reader } = indexOf(blocks);
  expect(runSizes).toEqual(blocks.map(() => 1));
  expect([...reader.blocks(139_999 * 7001 + 8)]).toEqual([9]);
  database.close();
});

it('takes a missing page for damage, and not for a term that no block has', () => {
  const { database, reader } = indexOf([[7]]);
  database.exec('DELETE FROM term_pages');
  expect(() => reader.blocks(7)).toThrow(DamageError);
  database.close();
});
