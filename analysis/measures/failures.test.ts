import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  type Extras,
  type Sketch,
  sketchedTree,
  tangledTrees,
} from '../../test/support/sketched-traces';
import { findFailures } from './failures';

const failed = (more: Extras = {}): Extras => ({ ...more, tags: { error: true, ...more.tags } });
const get = (url: string): Extras => ({ operation: 'GET', tags: { 'http.url': url } });
const failedRoot: Sketch = ['r', '', 0, 100, failed()];

// biome-ignore format: a case on two lines
test.each<[string, Sketch[], string[]]>([
  ['names the deepest of a chain', [failedRoot, ['a', 'r', 1, 90, failed()], ['b', 'a', 2, 80, failed()]],
    ['b 2 r reached-root']],
  ['passes through middleware that is not marked', [failedRoot, ['m', 'r', 1, 99], ['b', 'm', 2, 80, failed()]],
    ['b 1 r reached-root']],
  ['stops at a server that answered well', [failedRoot, ['s', 'r', 1, 50, { tags: { 'span.kind': 'server' } }], ['b', 's', 2, 9, failed()]],
    ['r 0 r reached-root', 'b 0 b contained']],
  ['ranks a retried call after the one that reached the root', [failedRoot, ['a', 'r', 0, 10, failed(get('/a'))], ['x', 'a', 1, 9, failed()], ['a2', 'r', 12, 20, get('/a')], ['b', 'r', 30, 90, failed()]],
    ['b 1 r reached-root', 'x 1 a retried']],
  ['blames a parent that failed after a retry went well', [failedRoot, ['a', 'r', 0, 10, failed(get('/a'))], ['a2', 'r', 12, 20, get('/a')]],
    ['r 0 r reached-root', 'a 0 a retried']],
  ['takes no call to another URL for a retry', [failedRoot, ['a', 'r', 0, 10, failed(get('/1'))], ['b', 'r', 12, 20, get('/2')]],
    ['a 1 r reached-root']],
  ['takes no call beside it for a retry', [failedRoot, ['a', 'r', 0, 10, failed(get('/a'))], ['b', 'r', 1, 20, get('/a')]],
    ['a 1 r reached-root']],
  ['puts first the failure that came just before the end', [failedRoot, ['a', 'r', 0, 10, failed()], ['b', 'r', 20, 99, failed()]],
    ['b 1 r reached-root', 'a 1 r reached-root']],
  ['does not blame background work', [failedRoot, ['a', 'r', 10, 20, failed({ follows: true })]],
    ['r 0 r reached-root', 'a 0 a contained']],
  ['does not take an orphan for the root', [['r', '', 0, 100], ['o', 'lost', 1, 2, failed()]],
    ['o 0 o contained']],
  ['takes the longest orphan for a missing root, as the critical path does', [['a', 'lost', 0, 5, failed()], ['b', 'lost', 6, 90, failed()]],
    ['b 0 b reached-root', 'a 0 a contained']],
])('%s', (_name, sketches, expected) => {
  const found = findFailures(sketchedTree(sketches)).map(
    ({ origin, propagatedCount, reached, outcome }) =>
      `${origin.spanId} ${propagatedCount} ${reached.spanId} ${outcome}`,
  );
  expect(found).toEqual(expected);
});

const TRACEBACK = 'Traceback (most recent call last):\n  File "a.py", line 1\n    pay()\n';

test.each<[Extras, string | undefined]>([
  [{ tags: { 'otel.status_description': 'no stock', 'http.status_code': 500 } }, 'no stock'],
  [{ log: { event: 'exception', 'exception.message': 'refused\n  at connect' } }, 'refused'],
  [{ log: { event: 'error', 'error.kind': 'Error', message: 'declined' } }, 'declined'],
  [{ log: { level: 'error', event: 'redis timeout' } }, 'redis timeout'],
  [
    { log: { event: 'cache miss', message: 'fine' }, tags: { 'http.status_code': 503 } },
    'HTTP 503',
  ],
  [{ tags: { 'error.message': 'x'.repeat(9000) } }, `${'x'.repeat(300)}…`],
  [
    { tags: { 'error.message': `${TRACEBACK}KeyError: 1\n\n${TRACEBACK}Declined: 7\nx` } },
    'Declined: 7',
  ],
  [{ tags: { 'error.message': `job failed\n${TRACEBACK}KeyError: 1` } }, 'job failed'],
  [{}, undefined],
])('finds the message of case %#', (extras, message) => {
  expect(findFailures(sketchedTree([['r', '', 0, 1, failed(extras)]]))[0].message).toBe(message);
});

test('every failed span is an origin, or lies between one and what it reached', () => {
  fc.assert(
    fc.property(tangledTrees, (tree) => {
      const covered = new Set<number>();
      for (const { origin, reached, propagatedCount } of findFailures(tree)) {
        const chain = [tree.nodes[origin.node]];
        while (chain[0].index !== reached.node) chain.unshift(chain[0].parent as any);
        const failures = chain.filter((node) => node.failed);
        expect(failures).toHaveLength(propagatedCount + 1);
        for (const { index } of failures) covered.add(index);
      }
      expect(covered).toEqual(new Set(tree.nodes.filter((n) => n.failed).map((n) => n.index)));
    }),
  );
});
