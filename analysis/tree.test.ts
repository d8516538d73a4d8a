import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newLink, type Span, StatusCode } from '../proto/span';
import { makeSpan, type SpanSketch } from '../test/support/spans';
import { summarize } from './reports';
import { buildTree, type SpanNode, visibleNodes } from './tree';

function span(spanId: string, parentSpanId: string, startUs: number, more: SpanSketch = {}): Span {
  const ids = { traceId: 't', spanId, parentSpanId };
  return makeSpan({ ...ids, name: spanId, service: 'one', startUs, durationUs: 10, ...more });
}

function outline(...spans: Span[]): string[] {
  return buildTree(spans).nodes.map(({ depth, span, detached }) =>
    `${'-'.repeat(depth)}${span.name} ${detached ?? ''}`.trim(),
  );
}

function link(traceId: string, spanId: string): SpanSketch {
  return { links: [{ ...newLink(), traceId, spanId }] };
}

function ancestors(node: SpanNode): SpanNode[] {
  return node.parent ? [node.parent, ...ancestors(node.parent)] : [];
}

const ERROR: SpanSketch = { statusCode: StatusCode.error };

// So few ids that cycles, orphans and repeats are all common.
const ids = fc.constantFrom(...'abcdefgh');
const tangles = fc.array(
  fc
    .tuple(ids, fc.option(ids, { nil: '' }), fc.nat(20), fc.boolean())
    .map(([id, parent, start, failed]) => span(id, parent, start, failed ? ERROR : {})),
  { maxLength: 25 },
);

test('lists spans depth first, and siblings in order of start', () => {
  expect(
    outline(span('c', 'a', 5), span('d', 'b', 9), span('b', 'a', 2), span('a', '', 3)),
  ).toEqual(['a', '-b', '--d', '-c']);
});

test('shows an orphan with its children, after the true root', () => {
  expect(outline(span('x', 'gone', 0), span('y', 'x', 1), span('a', '', 2))).toEqual([
    'a',
    'x orphan',
    '-y',
  ]);
});

test('cuts a cycle at its earliest span', () => {
  expect(outline(span('s', 's', 0))).toEqual(['s cycle']);
  expect(outline(span('b', 'a', 2), span('a', 'b', 1), span('c', 'b', 0))).toEqual([
    'a cycle',
    '-b',
    '--c',
  ]);
});

test('a root that links to its own descendant stays the root, even under clock skew', () => {
  expect(outline(span('a', '', 5, link('t', 'b')), span('b', 'a', 1))).toEqual(['a cycle', '-b']);
});

test('a reference into another trace names no parent', () => {
  expect(outline(span('a', '', 0), span('b', '', 1, link('other', 'a')))).toEqual(['a', 'b']);
});

test('keeps both spans of a shared id, and gives a child to the one that began last before it', () => {
  expect(
    outline(
      span('a', '', 0),
      span('x', 'a', 1, { name: 'client' }),
      span('x', 'a', 2, { name: 'server' }),
      span('query', 'x', 3),
    ),
  ).toEqual(['a', '-client', '-server', '--query']);
});

test.each([
  ['chain', (index: number) => `${index - 1}`, 149_999],
  ['fan', () => '0', 1],
])('builds a %s of 150,000 spans', { tags: ['slow'] }, (_, parentOf, depth) => {
  const spans = Array.from({ length: 150_000 }, (_, index) =>
    span(`${index}`, index ? parentOf(index) : '', index),
  );
  const { nodes } = buildTree(spans);
  expect([nodes[0].descendantCount, nodes.at(-1)?.depth]).toEqual([149_999, depth]);
});

test('any tangle becomes a forest with every span once, under the parent it names', () => {
  fc.assert(
    fc.property(tangles, (spans) => {
      const { nodes } = buildTree(spans);
      expect(nodes.map((node) => spans.indexOf(node.span)).sort((a, b) => a - b)).toEqual([
        ...spans.keys(),
      ]);
      for (const node of nodes) {
        const named = node.span.parentSpanId || undefined;
        const missing = named !== undefined && !spans.some(({ spanId }) => spanId === named);
        const below = nodes.filter((other) => ancestors(other).includes(node));
        expect(node.parent?.span.spanId).toBe(node.detached ? undefined : named);
        expect(node.detached === 'orphan').toBe(missing);
        expect(node.depth).toBe(ancestors(node).length);
        expect(below.map(({ index }) => index - node.index - 1)).toEqual([
          ...Array(node.descendantCount).keys(),
        ]);
        expect(node.hasFailedDescendant).toBe(below.some(({ failed }) => failed));
      }
    }),
  );
});

test('collapsing hides just the descendants', () => {
  fc.assert(
    fc.property(tangles, fc.array(fc.nat(24)), (spans, picks) => {
      const tree = buildTree(spans);
      const collapsed = new Set(tree.nodes.filter(({ index }) => picks.includes(index)));
      const open = tree.nodes.filter((node) => !ancestors(node).some((up) => collapsed.has(up)));
      expect(visibleNodes(tree, collapsed)).toEqual(open);
    }),
  );
});

test('a summary runs from the first start to the last end, whichever spans those are', () => {
  const tree = buildTree([
    span('a', '', 100),
    span('b', 'a', 500, { ...ERROR, service: 'two' }),
    span('c', 'gone', 90, { tags: { error: false } }),
  ]);
  expect(summarize(tree)).toEqual({
    traceId: 't',
    rootService: 'one',
    rootOperation: 'a',
    startUs: 90,
    durationUs: 420,
    spanCount: 3,
    errorCount: 1,
    services: ['one', 'two'],
  });
});
