import fc from 'fast-check';
import { expect, test } from 'vitest';
import { calls, type Sketch, sketchedTree, tangledTrees } from '../test/support/sketched-traces';
import { sumOf } from './aggregate';
import { analyze } from './analyze';
import { compareTraces } from './compare/compare';
import { analysisReport, comparisonReport } from './reports';

const said = (...sketches: Sketch[]) =>
  analyze(sketchedTree(sketches)).findings.map(({ text }) => text);

test('has nothing to say of a healthy trace', () => {
  expect(
    said(
      ['r', '', 0, 200],
      ['auth', 'r', 2, 30],
      ...calls('r', 'price', { from: 32, every: 0.1, lasting: 70 }),
      ...calls('r', 'cache', { count: 5, from: 105, every: 1, lasting: 0.5 }),
      ['save', 'r', 112, 195],
      ['mail', 'r', 196, 5000, { follows: true }],
    ),
  ).toEqual([]);
  expect(said(['r', 'a caller that is not traced', 0, 900])).toEqual([]);
  expect(said(['r', '', 0, 3], ['quick', 'r', 2, 2.5])).toEqual([]);
});

test('puts what failed first, then costs by size, then what a retry absorbed', () => {
  const tags = { error: true, 'error.message': 'no answer' };
  const { findings } = analyze(
    sketchedTree([
      ['r', '', 0, 1000, { tags }],
      ['try1', 'r', 0, 5, { operation: 'lock', tags }],
      ['try2', 'r', 5, 10, { operation: 'lock', tags }],
      ['try3', 'r', 10, 20, { operation: 'lock' }],
      ...calls('r', 'load', { from: 20, every: 30, lasting: 30 }),
      ['pay', 'r', 900, 1000, { service: 'bank', tags }],
      ['stray', 'lost', 0, 1],
    ]),
  );
  expect(findings.map(({ kind, spans, text }) => [kind, spans[0].spanId, text])).toEqual([
    ['failure', 'pay', '"pay" in bank failed: no answer. It spread through 1 span to the root.'],
    [
      'gap',
      'r',
      '"r" in shop spends 580 ms (58%) that no child accounts for, between "load" and "pay".',
    ],
    [
      'repeat',
      'load0',
      '"r" in shop makes 10 calls of "load" one after another (N+1), in 300 ms. Batched or in parallel, they could take up to 270 ms less.',
    ],
    ['failure', 'try1', '"lock" in shop failed 2 times: no answer. A retry succeeded.'],
    [
      'missing-parent',
      'stray',
      'The parent of 1 span is missing, so this may be only part of the trace.',
    ],
  ]);
});

test('says where most of the time went, unless a loop has said it', () => {
  expect(said(['r', '', 0, 100], ['q', 'r', 5, 95])).toEqual([
    'Most of the time goes to "q" in shop: 90 ms (90%).',
  ]);
  expect(said(['r', '', 0, 100], ...calls('r', 'q', {}))).toEqual([expect.stringContaining('N+1')]);
});

test('does not add up the savings of loops that run side by side', () => {
  const workers = calls('r', 'work', { count: 3, every: 0, lasting: 100 });
  const loops = workers.flatMap(([id]) => calls(id, 'q', {}));
  expect(said(['r', '', 0, 100], ...workers, ...loops)).toEqual([
    expect.stringMatching(/2 more places.* up to 90 ms less/),
  ]);
});

test('breaks time down by service and operation, and locates each gap', () => {
  const { services, operations, gaps } = analyze(
    sketchedTree([
      ['r', '', 0, 100],
      ['a', 'r', 10, 70, { service: 'db', operation: 'q' }],
      ['b', 'r', 10, 50, { service: 'db', operation: 'q' }],
    ]),
  );
  expect(services).toMatchObject([
    {
      service: 'db',
      spanCount: 2,
      selfUs: 100_000,
      criticalUs: 60_000,
      criticalShare: 0.6,
      spanId: 'a',
    },
    { service: 'shop', selfUs: 40_000, criticalShare: 0.4 },
  ]);
  expect(operations.map(({ operation }) => operation)).toEqual(['q', 'r']);
  expect(gaps).toMatchObject([
    { startUs: 70_000, durationUs: 30_000, after: { spanId: 'a' }, before: undefined },
    { startUs: 0, durationUs: 10_000, after: undefined, before: { spanId: 'a' } },
  ]);
});

test('finds no gap in a truncated trace', () => {
  const tree = sketchedTree([
    ['r', '', 0, 100],
    ['a', 'r', 0, 20],
  ]);
  expect(
    [0, 1].map((omittedSpanCount) => analyze({ ...tree, omittedSpanCount }).gaps.length),
  ).toEqual([1, 0]);
});

test('on any tangle, times add up and findings point to their spans', () => {
  fc.assert(
    fc.property(tangledTrees, (tree) => {
      const report = analysisReport(tree, analyze(tree));
      for (const rows of [report.services, report.operations]) {
        expect(sumOf(rows, (row) => row.criticalUs)).toBe(report.root.durationUs);
        expect(sumOf(rows, (row) => row.spanCount)).toBe(tree.nodes.length);
      }
      for (const { node, spanId } of report.findings.flatMap(({ spans }) => spans)) {
        expect(tree.nodes[node].span.spanId).toBe(spanId);
      }
      expect(JSON.stringify(report)).not.toMatch(/null|NaN|undefined|Infinity/);
    }),
  );
});

const COUNT = 100_000;
const deep = (n: number): Sketch => [
  `s${n}`,
  n ? `s${n - 1}` : '',
  n,
  2 * COUNT - n,
  { operation: 'step', tags: { error: true } },
];
const wide = (n: number): Sketch =>
  n ? [`s${n}`, 's0', n, n + 1, { operation: 'step' }] : ['s0', '', 0, COUNT];

test.each([
  ['deep', deep, /through 99,999 spans to the root/],
  ['wide', wide, /99,999 calls/],
])(
  'analyses and compares 100,000 spans %s, in a bounded report',
  { tags: ['slow'] },
  (_name, sketch, finding) => {
    const tree = sketchedTree(Array.from({ length: COUNT }, (_, n) => sketch(n)));
    const report = analysisReport(tree, analyze(tree));
    expect(report.findings[0].text).toMatch(finding);
    expect(report.omitted.criticalPath).toBeGreaterThanOrEqual(COUNT - 2000);

    const small = sketchedTree([sketch(0)]);
    const comparison = comparisonReport(small, tree, compareTraces(small, tree));
    expect(comparison.added).toHaveLength(1);
    expect(
      sumOf(comparison.causes, (path) => path.differenceUs) + comparison.otherDifferenceUs,
    ).toBe(0);
    expect(JSON.stringify([report, comparison]).length).toBeLessThan(1e6);
  },
);
