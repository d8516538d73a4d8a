import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SpanKeys } from '../../../../analysis/span-keys';
import { sketchedTree } from '../../../../test/support/sketched-traces';
import { collapsedNodes, formatFolding, readFolding, revealing } from './use-tree-state';
import { formatZoom, readZoom } from './zoom';

const tree = sketchedTree(
  Array.from({ length: 300 }, (_, at) => [`a${at}`, at > 0 ? `a${at - 1}` : '', at, at + 1]),
  1,
);
const keys = new SpanKeys(tree);

test('any zoom in an address lies inside the trace, and is written as it is read', () => {
  const texts = fc.oneof(
    fc.string(),
    fc.tuple(fc.nat(2000), fc.nat(2000)).map((ends) => ends.join('-')),
  );
  fc.assert(
    fc.property(texts, fc.nat(1000), (text, durationUs) => {
      const zoom = readZoom(text, { durationUs });
      expect(zoom.fromUs).toBeGreaterThanOrEqual(0);
      expect(zoom.widthUs).toBeGreaterThan(0);
      expect(zoom.fromUs + zoom.widthUs).toBeLessThanOrEqual(Math.max(1, durationUs));
      expect(readZoom(formatZoom(zoom, { durationUs }), { durationUs })).toEqual(zoom);
    }),
  );
});

test('any list of collapsed spans is written as it is read', () => {
  const words = fc.oneof(
    fc.constant('all'),
    fc.nat(400).map((at) => `A${at}`),
    fc.string(),
  );
  const indexes = (folding) => [...collapsedNodes(tree, folding)].map(({ index }) => index);
  fc.assert(
    fc.property(fc.array(words), (list) => {
      const folding = readFolding(list.join(','), keys);
      expect(indexes(readFolding(formatFolding(folding, keys), keys))).toEqual(indexes(folding));
    }),
  );
});

test('an address names at most 100 exceptions', () => {
  const folding = revealing(readFolding('all', keys), tree.nodes[250]);
  expect(collapsedNodes(tree, folding).size).toBe(49);
  expect(formatFolding(folding, keys).split(',')).toHaveLength(101);
});
