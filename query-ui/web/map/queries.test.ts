import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { ADDRESS_KEYS, PEER_KEYS, peerOf, readsMessages } from '../../../analysis/graph/peer-names';
import { SpanKind } from '../../../proto/span';
import { meets, traceFactsOf } from '../../../query-language/evaluate';
import { parseQuery } from '../../../query-language/parse';
import { MemoryStore } from '../../../store/memory-store';
import { GRAPH_CASES } from '../../../test/support/graph-cases';
import { makeSpan } from '../../../test/support/spans';
import { EVER, edgeName } from '../../../test/support/store-contract-charts';
import { endsOf } from './graph';
import { edgeQuery, nodeQuery } from './queries';

const finds = (query, span) => meets(span, parseQuery(query), traceFactsOf([span]));
const between = (from, to) => ({
  from: from.name,
  fromType: from.type,
  to: to.name,
  toType: to.type,
});
const names = fc.oneof(
  fc.constantFrom('a/b', '/queue/a', 'a/', '*', 'or', '(others)', '"\n', 'x'.repeat(3000)),
  fc.constantFrom('send', 'receive', 'true', '80', '8080', 'amq.gen-1', '(temporary)'),
  fc.constantFrom('h:80', 'h:81', '::1', '[::1]', '10.0.0.1', 'http://h:443/', 'a://u:p@[::1]:7?x'),
  fc.string({ minLength: 1 }),
);

test('finds the span that made an edge, by whichever attributes it named its peer', () => {
  const tagLists = fc.dictionary(
    fc.oneof(fc.constantFrom(...PEER_KEYS), fc.constantFrom(...ADDRESS_KEYS)),
    names,
    { minKeys: 1, maxKeys: 4 },
  );
  const kinds = fc.oneof(fc.constant(SpanKind.client), fc.constantFrom(...Object.values(SpanKind)));
  fc.assert(
    fc.property(names, kinds, tagLists, (service, kind, tags) => {
      const peer = peerOf(kind, new Map(Object.entries(tags)));
      const isSystem = (key) => /system|type/.test(key);
      const hasOddSystem = Object.keys(tags).some(
        (key) => isSystem(key) && tags[key].includes('/'),
      );
      fc.pre(peer !== undefined && !hasOddSystem);
      const span = makeSpan({ service, kind, tags });
      const own = { name: service, type: 'service' } as const;
      const reads = readsMessages(kind, new Map(Object.entries(tags)));
      const queries = [
        nodeQuery(peer, []),
        edgeQuery(reads ? between(peer, own) : between(own, peer)),
      ];
      if (peer.type === 'external') {
        const merged = between(own, { name: 'billing', type: 'service' });
        queries.push(edgeQuery({ ...merged, otherNames: [peer.name] }));
      }
      for (const query of queries) expect(finds(query, span), query).toBe(true);
    }),
    { numRuns: 1000 },
  );
});

test.each(GRAPH_CASES)('finds a span for each edge, error and node of $name', async ({ spans }) => {
  const all = spans();
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: 60_000 }, () => {});
  onTestFinished(() => store.close());
  await store.write(all);
  const edges = await store.reader().graph(EVER);
  const found = (query: string) =>
    all.filter((span) => {
      const trace = all.filter(({ traceId }) => traceId === span.traceId);
      return meets(span, parseQuery(query), traceFactsOf(trace));
    }).length;
  expect(edges.length).toBeGreaterThan(0);
  for (const edge of edges) {
    // One consumer may stand for several calls.
    const least = (count: number) => (edge.isLinked ? Math.min(1, count) : count);
    const [query, failed] = [edgeQuery(edge), `${edgeQuery(edge, 'failed')} error=true`];
    expect(found(query), `${edgeName(edge)}: ${query}`).toBeGreaterThanOrEqual(least(edge.calls));
    expect(found(query), query).toBeLessThan(all.length);
    expect(found(failed), failed).toBeGreaterThanOrEqual(least(edge.errors));
    for (const node of endsOf(edge).filter(({ type }) => type !== 'service')) {
      expect(found(nodeQuery(node, edges)), node.name).toBeGreaterThanOrEqual(edge.calls);
    }
  }
});

test('does not find the calls to another port, or the messages that a service only sends', () => {
  const shop = { name: 'shop', type: 'service' };
  const client = (tags) => makeSpan({ kind: SpanKind.client, tags });
  const toPort = edgeQuery(between(shop, { name: 'localhost:8080', type: 'external' }));
  expect(finds(toPort, client({ 'server.address': 'localhost', 'server.port': 9090n }))).toBe(
    false,
  );
  const fromQueue = edgeQuery(between({ name: 'kafka', type: 'queue' }, shop));
  expect(
    finds(fromQueue, client({ 'messaging.system': 'kafka', 'messaging.operation': 'send' })),
  ).toBe(false);
});
