import fc from 'fast-check';
import { expect, test } from 'vitest';
import { calls, type Sketch, sketchedTree, tangledTrees } from '../../test/support/sketched-traces';
import { sumOf } from '../aggregate';
import { compareTraces } from './compare';

/** Requests that each make one query. */
function requests(count: number): Sketch[] {
  return calls('r', 'get', { count, from: 10 }).flatMap((call): Sketch[] => [
    call,
    [`${call[0]}q`, call[0], call[2], call[2] + 8, { operation: 'query' }],
  ]);
}

test('says what was added and removed, and where the difference arose', () => {
  const { differenceUs, paths, added, removed, causes } = compareTraces(
    sketchedTree([['r', '', 0, 40], ['cache', 'r', 0, 10], ...requests(2)]),
    sketchedTree([
      ['r', '', 0, 130],
      ...requests(5),
      ['pay', 'r', 60, 130],
      ['bank', 'pay', 60, 125],
    ]),
  );
  expect(differenceUs).toBe(90_000);
  expect(
    paths.map(({ depth, operation, a, b, subtreeDifferenceUs }) => [
      depth,
      operation,
      a?.count,
      b?.count,
      subtreeDifferenceUs / 1000,
    ]),
  ).toEqual([
    [0, 'r', 1, 1, 90],
    [1, 'cache', 1, undefined, -10],
    [1, 'get', 2, 5, 30],
    [2, 'query', 2, 5, 24],
    [1, 'pay', undefined, 1, 70],
    [2, 'bank', undefined, 1, 65],
  ]);
  expect(added.map(({ operation }) => operation)).toEqual(['pay', 'get']);
  expect(removed.map(({ operation }) => operation)).toEqual(['cache']);
  expect(causes.map((path) => `${path.operation} ${path.differenceUs / 1000}`)).toEqual([
    'bank 65',
    'query 24',
    'cache -10',
    'get 6',
    'pay 5',
  ]);
});

test('does not blame a call that got slower beside a still slower one', () => {
  const trace = (side: number, main: number) =>
    sketchedTree([
      ['r', '', 0, main],
      ['side', 'r', 0, side],
      ['main', 'r', 0, main],
    ]);
  expect(compareTraces(trace(10, 100), trace(90, 105)).causes).toMatchObject([
    { operation: 'main', differenceUs: 5000 },
  ]);
});

test('keeps apart one operation under two callers, and in two services', () => {
  const trace = (parent: string, service: string) =>
    sketchedTree([
      ['r', '', 0, 9],
      ['m', 'r', 0, 9],
      ['q', parent, 1, 2, { service }],
    ]);
  for (const other of [trace('m', 'one'), trace('r', 'two')]) {
    expect(compareTraces(trace('r', 'one'), other)).toMatchObject({
      added: [{ operation: 'q' }],
      removed: [{ operation: 'q' }],
    });
  }
});

test('on any two tangles, every span has a path and the differences add up', () => {
  fc.assert(
    fc.property(tangledTrees, tangledTrees, (a, b) => {
      const { paths, causes, differenceUs, added } = compareTraces(a, b);
      expect(sumOf(paths, (path) => path.a?.count ?? 0)).toBe(a.nodes.length);
      expect(sumOf(paths, (path) => path.b?.count ?? 0)).toBe(b.nodes.length);
      expect(sumOf(causes, (path) => path.differenceUs)).toBe(differenceUs);
      expect(sumOf(paths, (path) => (path.depth ? 0 : path.subtreeDifferenceUs))).toBe(
        differenceUs,
      );
      expect(compareTraces(b, a).removed).toHaveLength(added.length);
      expect(compareTraces(a, a)).toMatchObject({ added: [], removed: [], causes: [] });
    }),
  );
});
