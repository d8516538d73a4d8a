import fc from 'fast-check';
import { expect, test } from 'vitest';
import { calls, type Sketch, sketchedTree, tangledTrees } from '../../test/support/sketched-traces';
import { childrenOf, endUsOf } from '../tree';
import { criticalPath } from './critical-path';
import { selfTimesUs } from './self-time';

function pathOf(sketches: Sketch[]): string {
  const tree = sketchedTree(sketches, 1);
  return criticalPath(tree)
    .segments.map(
      ({ node, startUs, endUs }) => `${tree.nodes[node].span.spanId} ${startUs}-${endUs}`,
    )
    .join(', ');
}

const root: Sketch = ['r', '', 0, 100];
const failedRoot: Sketch = ['r', '', 0, 100, { tags: { error: true } }];
const kind = (name: string) => ({ tags: { 'span.kind': name } });

// biome-ignore format: a case on two lines
test.each<[string, Sketch[], string]>([
  ['takes the slower of two calls side by side', [root, ['a', 'r', 10, 40], ['b', 'r', 45, 70], ['c', 'r', 45, 95]],
    'r 0-10, a 10-40, r 40-45, c 45-95, r 95-100'],
  ['leaves out the rest of a fan-out that starts unevenly', [root, ['a', 'r', 1, 60], ['b', 'r', 2, 50], ['c', 'r', 3, 100]],
    'r 0-3, c 3-100'],
  ['follows calls that overlap a little', [root, ['a', 'r', 0, 51], ['b', 'r', 50, 100]],
    'a 0-50, b 50-100'],
  ['follows the call that freed a place in a pool', [root, ['a', 'r', 0, 49], ['b', 'r', 0, 60], ['c', 'r', 50, 100]],
    'a 0-49, r 49-50, c 50-100'],
  ['skips work that follows from its parent', [root, ['a', 'r', 10, 90, { follows: true }]],
    'r 0-100'],
  ['skips the consumer of a message', [root, ['p', 'r', 10, 30, kind('producer')], ['c', 'p', 15, 25, kind('consumer')]],
    'r 0-10, p 10-30, r 30-100'],
  ['keeps a consumer that a polling loop waits for', [root, ['c', 'r', 0, 90, kind('consumer')]],
    'c 0-90, r 90-100'],
  ['clips a call that was given up on', [failedRoot, ['a', 'r', 10, 500], ['b', 'r', 11, 30], ['x', 'a', 50, 400]],
    'r 0-10, a 10-50, x 50-100'],
  ['skips a call that was left to run', [root, ['a', 'r', 10, 500], ['b', 'r', 11, 95]],
    'r 0-11, b 11-95, r 95-100'],
  ['skips a call left to run by a parent that has no other child', [root, ['a', 'r', 10, 500, kind('client')], ['x', 'a', 12, 490, kind('server')]],
    'r 0-100'],
  ['skips a call that is set off just before the end', [root, ['b', 'r', 0, 90], ['a', 'r', 92, 500]],
    'b 0-90, r 90-100'],
  ['clips a call that was given up on under middleware that is not marked', [failedRoot, ['m', 'r', 0, 99], ['a', 'm', 10, 500]],
    'm 0-10, a 10-99, r 99-100'],
  ['takes no failure long after for giving up', [failedRoot, ['m', 'r', 0, 50], ['a', 'm', 10, 500]],
    'm 0-50, r 50-100'],
  ['keeps a server whose clock is ahead', [root, ['c', 'r', 0, 100, kind('client')], ['s', 'c', 40, 135, kind('server')]],
    'c 0-40, s 40-100'],
  ['keeps a handler that answers and then goes on', [root, ['h', 'r', 1, 500], ['q', 'h', 5, 95]],
    'r 0-1, h 1-5, q 5-95, h 95-100'],
  ['clips a skewed child, and skips one wholly outside', [root, ['a', 'r', -5, 60], ['b', 'r', 120, 130]],
    'a 0-60, r 60-100'],
  ['is not split by a child that takes no time', [root, ['a', 'r', 50, 50]],
    'r 0-100'],
  ['prefers a true root to a longer orphan', [root, ['o', 'lost', 0, 900]],
    'r 0-100'],
  ['takes the longest orphan where there is no root', [['a', 'lost', 0, 5], ['b', 'lost', 6, 90]],
    'b 6-90'],
  ['is empty for a root that takes no time', [['r', '', 5, 5], ['a', 'r', 0, 9]],
    ''],
])('%s', (_name, sketches, expected) => {
  expect(pathOf(sketches)).toBe(expected);
});

test('has every call of a loop', () => {
  expect(pathOf([['r', '', 0, 30], ...calls('r', 'q', { count: 3 })])).toBe(
    'q0 0-10, q1 10-20, q2 20-30',
  );
});

test('tiles the root, each segment inside its span and all of its ancestors', () => {
  fc.assert(
    fc.property(tangledTrees, (tree) => {
      const { root, segments, ownUs, subtreeUs } = criticalPath(tree);
      let cursorUs = root.startUs;
      for (const { node, startUs, endUs } of segments) {
        expect([startUs, endUs > startUs]).toEqual([cursorUs, true]);
        cursorUs = endUs;
        for (let at: any = tree.nodes[node]; at; at = at.parent) {
          expect(at.startUs <= startUs && endUs <= endUsOf(at)).toBe(true);
        }
      }
      expect(cursorUs).toBe(endUsOf(root));
      const sums = tree.nodes.map((node) =>
        childrenOf(tree, node).reduce(
          (sum, child) => sum + subtreeUs[child.index],
          ownUs[node.index],
        ),
      );
      expect([...subtreeUs]).toEqual(sums);
    }),
  );
});

test('self time is the count of moments in a span at which none of its children runs', () => {
  fc.assert(
    fc.property(tangledTrees, (tree) => {
      const counted = tree.nodes.map((node) => {
        const children = tree.nodes.filter(({ parent }) => parent === node);
        let us = 0;
        for (let at = node.startUs; at < endUsOf(node); at += 1000) {
          if (!children.some((child) => child.startUs <= at && at < endUsOf(child))) us += 1000;
        }
        return us;
      });
      expect([...selfTimesUs(tree)]).toEqual(counted);
    }),
  );
});
