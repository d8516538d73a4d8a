import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ADDRESS_KEYS, PEER_KEYS } from '../../proto/peer-names';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { matchingSpans } from '../../query-language/matching-spans';
import { parseQuery } from '../../query-language/parse';
import { MemoryStore } from '../../store/memory-store';
import { GRAPH_CASES } from '../../test/support/graph-cases';
import { unfinishedCopy } from '../../test/support/partial-rows';
import { makeSpan } from '../../test/support/spans';
import { EVER, edgeName } from '../../test/support/store-contract-charts';
import { groupBy } from '../aggregate';
import { type Edge, OTHERS } from './chart-types';
import { edgeQueriesIn, endsOf, peerQuery } from './edge-queries';

/** The counts come from the code that joins calls at ingest, which shares none with the queries. */
async function expectExactQueries(spans: Span[]): Promise<Edge[]> {
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: 60_000 });
  await store.write(spans);
  const edges = await store.reader().graph(EVER);
  await store.close();
  const found = (query: string) =>
    groupBy(spans, ({ traceId }) => traceId).flatMap((trace) =>
      matchingSpans(trace, parseQuery(query)),
    ).length;
  for (const edge of edges) {
    const { query, failedQuery, notes } = edgeQueriesIn(edges)(edge);
    const counts = [found(query), found(failedQuery)];
    if (notes) {
      expect(Math.sign(counts[0]), query).toBe(1);
      expect(Math.sign(counts[1]), failedQuery).toBeGreaterThanOrEqual(Math.sign(edge.errors));
    } else expect(counts, `${edgeName(edge)}: ${failedQuery}`).toEqual([edge.calls, edge.errors]);
    for (const node of endsOf(edge).filter(({ type }) => type !== 'service')) {
      expect(found(peerQuery(node, edges)), node.name).toBeGreaterThanOrEqual(edge.calls);
    }
  }
  return edges;
}

test.each(GRAPH_CASES)('finds exactly the calls and failures of $name', async ({ spans }) => {
  const edges = await expectExactQueries(spans());
  expect(edges.length).toBeGreaterThan(0);
  expect(edges.filter((edge) => edgeQueriesIn(edges)(edge).notes)).toEqual(
    edges.filter(({ isLinked }) => isLinked),
  );
});

test('finds the span that made an edge, by whichever attributes it named its peer', async () => {
  const names = fc.oneof(
    fc.constantFrom('a/b', '/queue/a', 'a/', '*', 'or', '(others)', '"\n', 'x'.repeat(3000)),
    fc.constantFrom('send', 'receive', 'true', '80', '8080', 'amq.gen-1', '(temporary)'),
    fc.constantFrom(
      'h:80',
      'h:81',
      '::1',
      '[::1]',
      '10.0.0.1',
      'http://h:443/',
      'a://u:p@[::1]:7?x',
    ),
    fc.string({ minLength: 1 }),
  );
  const tagLists = fc.dictionary(
    fc.oneof(fc.constantFrom(...PEER_KEYS), fc.constantFrom(...ADDRESS_KEYS)),
    names,
    { minKeys: 1, maxKeys: 4 },
  );
  const kinds = fc.oneof(fc.constant(SpanKind.client), fc.constantFrom(...Object.values(SpanKind)));
  await fc.assert(
    fc.asyncProperty(names, kinds, tagLists, async (service, kind, tags) => {
      await expectExactQueries([makeSpan({ service, kind, tags })]);
    }),
    { numRuns: 500 },
  );
});

test('finds exactly the calls of each edge in any tree of spans', async () => {
  const plan = fc.record({
    parent: fc.nat(),
    service: fc.constantFrom('a', 'a', 'b', 'c'),
    kind: fc.constantFrom(SpanKind.client, ...Object.values(SpanKind)),
    statusCode: fc.constantFrom(StatusCode.unset, StatusCode.error),
    tags: fc.constantFrom(
      {},
      { 'peer.service': 'b' },
      { 'server.address': 'b', 'server.port': 81n },
      { 'server.address': 'b.example' },
      { 'db.system': 'redis', 'server.address': 'b' },
      { 'messaging.system': 'kafka', 'messaging.operation': 'send' },
      { 'messaging.system': 'kafka', 'messaging.operation': 'receive' },
    ),
    state: fc.constantFrom('finished', 'finished', 'twice', 'running', 'exit'),
  });
  let edgeCount = 0;
  const property = fc.asyncProperty(fc.array(plan, { minLength: 2 }), async (plans) => {
    const { traceId } = makeSpan();
    const idOf = (at: number) => `${at + 1}`.padStart(16, '0');
    const parents = new Set(plans.map(({ parent }, at) => parent % at));
    const spans = plans.flatMap(({ parent, state, ...sketch }, at) => {
      const parentSpanId = at === 0 ? '' : idOf(parent % at);
      const span = makeSpan({ ...sketch, traceId, spanId: idOf(at), parentSpanId });
      if (state === 'twice') return [span, { ...span }];
      return state === 'finished' || parents.has(at) ? [span] : [unfinishedCopy(span, 5, state)];
    });
    edgeCount += (await expectExactQueries(spans)).length;
  });
  await fc.assert(property, { numRuns: 300 });
  expect(edgeCount).toBeGreaterThan(500);
});

test('says when it cannot name an edge, and still gives a valid query', () => {
  const ends = { from: 'a', fromType: 'service', to: 'b', toType: 'service' } as const;
  const names = (count: number, length: number) =>
    Array.from({ length: count }, (_, at) => `${at}`.repeat(length));
  for (const edge of [
    { ...ends, to: OTHERS },
    { ...ends, otherNames: names(20, 1) },
    { ...ends, otherNames: names(19, 250) },
    { ...ends, from: 'x'.repeat(5000) },
  ]) {
    const { query, failedQuery, notes } = edgeQueriesIn([edge])(edge);
    expect(notes).toEqual([expect.stringContaining('also finds other calls')]);
    expect(() => [query, failedQuery].map(parseQuery)).not.toThrow();
  }
});
