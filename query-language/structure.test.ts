import fc from 'fast-check';
import { expect, it } from 'vitest';
import { adjust } from '../analysis/adjusters';
import { buildTree, type SpanNode } from '../analysis/tree';
import { newLink, type Span, SpanKind } from '../proto/span';
import { logOf, unfinishedCopy } from '../test/support/partial-rows';
import { makeSpan, type SpanSketch } from '../test/support/spans';
import { matchingSpans } from './matching-spans';
import { parseQuery } from './parse';

const traceId = '1'.repeat(32);
const idOf = (name: string) => (name ? Buffer.from(name).toString('hex').padStart(16, '0') : '');
let clockUs = 0;
const span = (name: string, parent = '', sketch: SpanSketch = {}) =>
  makeSpan({
    ...{ traceId, name, service: name[0], startUs: ++clockUs },
    ...{ spanId: idOf(name), parentSpanId: idOf(parent), ...sketch },
  });
const found = (rows: Span[], query: string) =>
  matchingSpans(rows, parseQuery(query))
    .map(({ name }) => name)
    .sort()
    .join(' ');

// g ─┬─ p1
//    └─ c ── p2 (failed) ── d
const SHOP = [
  span('g'),
  span('p1', 'g'),
  span('c', 'g'),
  span('p2', 'c', { statusCode: 2 }),
  span('d', 'p2'),
];

it.each([
  ['{service=g} > {service=p}', 'p1'],
  ['{service=g} >> {service=p}', 'p1 p2'],
  ['{service=p} > {service=g}', ''],
  ['{service=g} >> {service=g}', ''],
  ['{service=g} > {service=p} error=true', ''],
  ['{service=g} > {} > {}', 'p2'],
  ['{service=g} >> ({service=c} > {})', 'p2'],
  ['{service=g} > ({service=c} > {})', ''],
  ['({service=c} OR {error=true}) > {}', 'd p2'],
  ['{service=d} < {}', 'p2'],
  ['{service=d} << {}', 'c g p2'],
  ['{} !> {}', 'g'],
  ['{} !< {}', 'd p1'],
  ['{service=c} !>> {service=p}', 'p1'],
  ['{error=true} !<< {}', 'd p1 p2'],
  ['{service=d} AND {service=c}', 'c d'],
  ['{service=d} AND {service=x}', ''],
  ['{service=p} AND {error=true}', 'p1 p2'],
  ['{service=d} AND {service=c} service=c', 'c'],
  ['{service=d} OR {service=x}', 'd'],
  ['{service=g} > {service=p} AND {service=p} > {service=d}', 'd p1'],
  ['{service=g} > {service=p} AND {service=g} > {service=d}', ''],
  ['({service=c} AND {service=d}) > {}', 'p2'],
  ['{service=d} AND NOT {service=c}', ''],
  ['{service=d} AND NOT {service=g} > {service=d}', 'd'],
  ['NOT {service=x}', 'c d g p1 p2'],
  ['{trace.spans=5 service=c} > {}', 'p2'],
  ['{trace.spans=4 service=c} > {}', ''],
])('finds by %s the spans: %s', (query, names) => {
  expect(found(SHOP, query)).toBe(names);
  expect(found([...SHOP, ...SHOP.map((each) => ({ ...each }))].reverse(), query)).toBe(names);
});

it("takes the server's half of a shared id for the child of the client's", () => {
  const rows = [
    span('g'),
    span('g call', 'g', { kind: SpanKind.client }),
    span('p', 'g', { kind: SpanKind.server, spanId: idOf('g call') }),
    span('p work', 'g call'),
    span('g dns', 'g call'),
  ];
  expect(found(rows, '{operation=g} > {}')).toBe('g call');
  expect(found(rows, '{kind=client} > {}')).toBe('g dns p');
  expect(found(rows, '{kind=server} > {}')).toBe('p work');
});

it('cuts a cycle where the trace page does, and follows a link if there is no parent', () => {
  expect(found([span('a', 'b'), span('b', 'a'), span('s', 's')], '{} >> {}')).toBe('b');
  const links = (name: string) => [{ ...newLink(), traceId, spanId: idOf(name) }];
  const rows = [
    span('a', '', { links: links('c') }),
    span('b', 'a'),
    span('c', 'b'),
    span('late', '', { links: links('b') }),
  ];
  expect(found(rows, '{} > {}')).toBe('b c late');
});

it('does not reach across a missing span, whatever it has logged', () => {
  const lost = span('lost', 'a');
  const rows = [span('a'), logOf(lost, 1, { level: 'error' }), span('b', 'lost')];
  expect(found(rows, '{} >> {}')).toBe('');
  expect(found(rows, '{level=error} > {}')).toBe('');
  expect(found([...rows, lost], '{level=error} > {}')).toBe('b');
  expect(found([...rows, lost], '{} > {level=error}')).toBe('lost');
});

it('takes an unfinished copy for the parent until the span has finished', () => {
  const parent = span('a');
  const rows = [unfinishedCopy(parent, 5), unfinishedCopy(parent, 9), span('b', 'a')];
  expect(found(rows, '{span.unfinished=true} > {}')).toBe('b');
  expect(found(rows, '{duration=5us} > {}')).toBe('');
  expect(found([...rows, parent], '{span.unfinished=true} > {}')).toBe('');
});

it('walks a chain of any depth', () => {
  const rows = Array.from({ length: 20_000 }, (_, at) => span(`s${at + 1}`, `s${at}`));
  for (const query of ['{operation=s1} >> {}', '{operation=s20000} << {}']) {
    expect(matchingSpans(rows, parseQuery(query))).toHaveLength(19_999);
  }
});

it('agrees with the tree that the trace page shows, with shared ids, copies and gaps', () => {
  const plan = fc.record({
    parent: fc.nat(),
    service: fc.constantFrom(...'abc'),
    callee: fc.option(fc.constantFrom(...'xyz'), { freq: 2 }),
    copies: fc.constantFrom(0, 1, 1, 1, 2),
  });
  const property = fc.property(fc.array(plan, { maxLength: 10 }), (plans) => {
    const rows = plans.flatMap(({ parent, service, callee, copies }, at) => {
      const [name, parentName] = [`n${at}`, `n${parent % plans.length}`];
      const own = span(name, parentName === name ? '' : parentName, {
        service,
        kind: SpanKind.client,
      });
      const shared = { service: callee ?? '', kind: SpanKind.server, spanId: own.spanId };
      const ends = callee ? [own, span(`${name} served`, '', shared)] : [own];
      return Array.from({ length: copies }, () => ends.map((end) => ({ ...end }))).flat();
    });
    const { nodes } = buildTree(adjust(rows, { maxClockSkewUs: 0 }));
    const above = ({ parent }: SpanNode): SpanNode[] => (parent ? [parent, ...above(parent)] : []);
    const names = (test: (node: SpanNode) => boolean) =>
      nodes
        .filter(test)
        .map(({ span }) => span.name)
        .sort()
        .join(' ');
    for (const one of nodes) {
      const left = `{operation="${one.span.name}"}`;
      expect(found(rows, `${left} > {}`)).toBe(names(({ parent }) => parent === one));
      expect(found(rows, `${left} >> {}`)).toBe(names((node) => above(node).includes(one)));
      expect(found(rows, `${left} << {}`)).toBe(names((node) => above(one).includes(node)));
    }
  });
  fc.assert(property);
});
