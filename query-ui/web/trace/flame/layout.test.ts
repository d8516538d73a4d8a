import fc from 'fast-check';
import { expect, test } from 'vitest';
import { selfTimesUs } from '../../../../analysis/measures/self-time';
import { SpanKeys } from '../../../../analysis/span-keys';
import type { TraceTree } from '../../../../analysis/tree';
import {
  calls,
  type Sketch,
  sketchedTree,
  tangledTrees,
} from '../../../../test/support/sketched-traces';
import { framesNamed, layOut, mergeFrames, nameOfFrames, nodesOf } from './layout';

const framesOf = (tree: TraceTree) => mergeFrames(tree, selfTimesUs(tree));

test('merges by call path, adds parallel calls up, and joins the narrow frames', () => {
  const tree = sketchedTree([
    ['root', '', 0, 100],
    ...calls('root', 'get', { count: 3, every: 0, lasting: 90 }),
    ['sql0', 'get0', 0, 20, { operation: 'sql' }],
    ['sql1', 'get2', 0, 8, { operation: 'sql' }],
    ['sql2', 'root', 90, 90.5, { operation: 'sql' }],
    ['log', 'root', 91, 92],
  ]);
  const drawn = layOut(framesOf(tree).roots).blocks.map(({ frames, row, left, width }) => [
    nodesOf(frames).map(({ span }) => span.spanId),
    row,
    ...[left, width].map((share) => Math.round(share * 2800) / 10),
  ]);
  expect(drawn).toEqual([
    [['root'], 0, 0, 280],
    [['get0', 'get1', 'get2'], 1, 0, 270],
    [['log', 'sql2'], 1, 270, 1.5],
    [['sql0', 'sql1'], 2, 0, 28],
  ]);
});

test('in any trace, blocks lie within their callers, do not overlap, and have an address', () => {
  fc.assert(
    fc.property(tangledTrees, (tree) => {
      const keys = new SpanKeys(tree);
      const all = framesOf(tree);
      const { blocks } = layOut(all.roots);
      blocks.forEach(({ frames, parent = { left: 0, width: 1 }, row, left, width }, index) => {
        const before = blocks[index - 1];
        const least = Math.max(parent.left, before?.row === row ? before.left + before.width : 0);
        expect(left + 1e-9).toBeGreaterThan(least);
        expect(left + width - 1e-9).toBeLessThan(parent.left + parent.width);
        const named = framesNamed(keys, all, nameOfFrames(keys, frames)) ?? [];
        expect(nodesOf(named).map((node) => node.index)).toEqual(
          nodesOf(frames).map((node) => node.index),
        );
      });
    }),
  );
});

test.each([
  ['one chain', 1, true],
  ['200 chains', 200, true],
  ['siblings', 20_000, false],
])('20,000 distinct spans as %s make few blocks', (_, roots, isCut) => {
  const spans = Array.from(
    { length: 20_000 },
    (_, at): Sketch => [`${at}`, at < roots ? '' : `${at - roots}`, 0, 1],
  );
  const layout = layOut(framesOf(sketchedTree(spans)).roots);
  expect(layout.blocks.length).toBeLessThan(2000);
  expect(layout.isCut).toBe(isCut);
});
