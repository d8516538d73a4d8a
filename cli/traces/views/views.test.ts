import fc from 'fast-check';
import { expect, test } from 'vitest';
import { analyze } from '../../../analysis/analyze';
import { compareTraces } from '../../../analysis/compare/compare';
import type { TraceTree } from '../../../analysis/tree';
import { addWarning } from '../../../proto/warnings';
import {
  calls,
  type Sketch,
  sketchedTree,
  tangledTrees,
} from '../../../test/support/sketched-traces';
import { widthOf } from '../../terminal/columns';
import { paintFor } from '../../terminal/output';
import { comparisonLines } from './comparison';
import { overviewLines } from './overview';
import { waterfallLines } from './waterfall';

const screen = (width: number) => ({ width, paint: paintFor({}, {}) });
const waterfall = (tree: TraceTree, width = 60, all = false) => [
  ...waterfallLines(tree, analyze(tree), screen(width), all),
];
const error = { tags: { error: true } };

test('draws the critical path, marks failures and findings, and folds a loop', () => {
  const tree = sketchedTree([
    ['checkout', '', 0, 200, error],
    ...calls('checkout', 'load', {}, () => ({ service: 'db' })),
    ['log', 'checkout', 100, 130],
    ['注文', 'checkout', 100, 180, error],
  ]);
  expect(`\n${waterfall(tree).join('\n')}`).toMatchInlineSnapshot(`
    "
                                 0                        200 ms
        ✗ shop: checkout 200 ms  ░░░░░░░░░░░░░░░░░░░░░░░░░░░░███
    [2]     db: load      10 ms  ██
            … 9 × load    90 ms    ██████████████
            log           30 ms                  ░░░░
    [1] ✗   注文          80 ms                  ████████████

    █ critical path · ░ waiting, or off the path · ✗ failed
    … folded: --all shows every span"
  `);
  expect(waterfall(tree, 60, true).filter((line) => line.includes('load'))).toHaveLength(10);
});

test('shows the host that a call went to, as text, and in a fold only if all share it', () => {
  const to = (host: string) => ({ tags: { 'span.kind': 'client', 'server.address': host } });
  const lines = waterfall(
    sketchedTree([
      ['root', '', 0, 300],
      ...calls('root', 'read', {}, () => to('db')),
      ['POST', 'root', 100, 200, to('bank\u001b[2J')],
      ...calls('root', 'fetch', { from: 200 }, (call) => to(`cache-${call}`)),
    ]),
    100,
  ).join('\n');
  expect(lines).toContain('… 9 × read → db ');
  expect(lines).toContain('POST → bank\\u001b[2J ');
  expect(lines).toMatch(/… 9 × fetch +90 ms/);
});

test('shows each warning once, and only the first few', () => {
  const tree = sketchedTree([
    ['r', '', 0, 10],
    ['a', 'r', 1, 9],
  ]);
  for (const text of ['cut\u001b']) addWarning(tree.nodes[0].span, text);
  for (const text of ['cut\u001b', 'b', 'c', 'd']) addWarning(tree.nodes[1].span, text);
  expect([...overviewLines(tree, analyze(tree), screen(60))].slice(3)).toEqual([
    'Warning: cut\\u001b',
    'Warning: b',
    'Warning: c',
    'And 1 more warning.',
    '',
  ]);
});

test('keeps the failed and the slow call of a long loop', () => {
  const loop = calls('r', 'q', { count: 5000, every: 100 }, (n) => (n === 3000 ? error : {}));
  loop[70][3] += 80;
  expect(
    `\n${waterfall(sketchedTree([['r', '', 0, 500_000], ...loop])).join('\n')}`,
  ).toMatchInlineSnapshot(`
    "
                                    0                 8 min 20 s
    [2]   shop: r       8 min 20 s  ████████████████████████████
    [3]     q                10 ms  █
            … 69 × q        690 ms  █
            q                90 ms  █
            … 2,929 × q     29.3 s  █████████████████
    [1] ✗   q                10 ms                  █
            … 1,999 × q       20 s                  ████████████

    █ critical path · ░ waiting, or off the path · ✗ failed
    … folded: --all shows every span"
  `);
});

test('shows the top of a chain 5,000 deep, and the failure at its foot', () => {
  const chain = Array.from(
    { length: 5000 },
    (_, n): Sketch => [`s${n}`, n ? `s${n - 1}` : '', n, 10_000 - n, error],
  );
  const lines = waterfall(sketchedTree(chain), 80);
  expect(lines.length).toBeLessThan(110);
  expect(lines.join('\n')).toMatch(/4,900 more spans.*\[1\] ✗ +↳4999 s4999 /s);
});

test('fits any trace into any width, with no control from its text', () => {
  const odd = sketchedTree([
    [
      'r',
      '',
      0,
      90,
      {
        service: '\x1b]0;x\x07'.repeat(40),
        operation: '注文\r\n'.repeat(90),
        tags: { error: true, 'error.message': '\x9b2J' },
      },
    ],
    ...calls('r', '\x1b[2J', {}, () => ({ service: '店'.repeat(99) })),
  ]);
  const trees = fc.oneof({ arbitrary: tangledTrees, weight: 4 }, fc.constant(odd));
  fc.assert(
    fc.property(
      trees,
      trees,
      fc.integer({ min: 60, max: 130 }),
      fc.boolean(),
      (a, b, width, all) => {
        const lines = [
          ...overviewLines(a, analyze(a), screen(width)),
          ...waterfall(a, width, all),
          ...comparisonLines([a, b], compareTraces(a, b), screen(width), all),
        ];
        expect(lines.filter((line) => widthOf(line) > width || /\p{Cc}|NaN/u.test(line))).toEqual(
          [],
        );
      },
    ),
  );
});
