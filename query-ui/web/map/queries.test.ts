import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PEER_KEYS, peerOf } from '../../../analysis/graph/peers';
import { SpanKind } from '../../../proto/span';
import { meets } from '../../../query-language/evaluate';
import { parseQuery } from '../../../query-language/parse';
import { traceFactsOf } from '../../../query-language/trace-facts';
import { makeSpan } from '../../../test/support/spans';
import { edgeQuery, nodeQuery } from './queries';

const finds = (query, span) => meets(span, parseQuery(query), traceFactsOf([span]));
const names = fc.oneof(
  fc.constantFrom('a/b', '/queue/a', 'a/', '*', 'or', '(others)', '"\n', 'x'.repeat(3000)),
  fc.string({ minLength: 1 }),
);

test('finds the span that made an edge, by whichever attributes it named its peer', () => {
  const tagLists = fc.dictionary(fc.constantFrom(...PEER_KEYS), names, { minKeys: 1, maxKeys: 4 });
  const kinds = fc.constantFrom(...Object.values(SpanKind));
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
      const queries = [
        nodeQuery(peer),
        kind === SpanKind.consumer ? edgeQuery(peer, own) : edgeQuery(own, peer),
        // A peer with the name of a service is drawn as that service.
        ...(peer.type === 'external' ? [edgeQuery(own, { ...peer, type: 'service' })] : []),
      ];
      for (const query of queries) expect(finds(query, span), query).toBe(true);
    }),
    { numRuns: 300 },
  );
});
