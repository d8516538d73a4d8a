import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SpanKeys } from '../../../../analysis/span-keys';
import { buildTree } from '../../../../analysis/tree';
import { decodeApiTrace } from '../../../../proto/jaeger/api-trace-decoder';
import { toJsonTrace } from '../../../../proto/jaeger/json-encoder';
import {
  newEvent,
  newResource,
  newScope,
  newSpan,
  SpanKind,
  StatusCode,
} from '../../../../proto/span';
import { meets, traceFactsOf } from '../../../../query-language/evaluate';
import { parseQuery } from '../../../../query-language/parse';
import { findSpans, fromUiFind } from './span-finder';

const resource = {
  ...newResource(),
  serviceName: 'shop',
  attributes: [{ key: 'zone', value: 'b' }],
};
const spans = [
  { kind: SpanKind.server, attributes: [{ key: 'big', value: 780177723283783681n }] },
  { statusCode: StatusCode.error, statusMessage: 'Timed out' },
  {
    attributes: [
      { key: 'roles', value: ['admin', 7n] },
      { key: 'note', value: '[draft' },
    ],
  },
  {
    attributes: [
      { key: 'bytes', value: Uint8Array.of(0xca, 0x0f) },
      { key: 'share', value: 0.5 },
    ],
  },
  { name: 'get(id)', events: [{ ...newEvent(), name: 'retry' }] },
].map((fields, index) => ({
  ...newSpan(resource, newScope()),
  traceId: 'abc'.padStart(32, '0'),
  spanId: `0a0000000000000${index}`,
  startTimeNs: BigInt(index) * 1000n,
  endTimeNs: BigInt(index) * 1_000_000n,
  ...fields,
}));
const tree = buildTree(decodeApiTrace(toJsonTrace(spans)));
const find = (text) => findSpans(tree, text).matches.map(({ index }) => index);

test.each([
  'kind=server',
  'big>780177723283783680',
  'error=true',
  'timed',
  'roles=admin roles>6',
  'note=[draft',
  'bytes=ca0f share=0.50',
  'event=retry',
  'duration>2ms zone=b trace.error=true trace.spans=5',
  'trace.id=abc NOT error=true',
])('finds what the server finds for %s', (query) => {
  const expected = spans.flatMap((span, index) =>
    meets(span, parseQuery(query), traceFactsOf(spans)) ? index : [],
  );
  expect(expected).not.toEqual([]);
  expect(find(query)).toEqual(expected);
});

test('finds a span by its id, and text that is no query as it stands', () => {
  expect([find('A00000000000002'), find('GET(i')]).toEqual([[2], [4]]);
});

test("makes a query of whatever Jaeger's uiFind holds", () => {
  const keys = new SpanKeys(tree);
  expect(find(fromUiFind('0a00000000000000 "timed out" event=retry', keys).q)).toEqual([0, 1, 4]);
  const unit = fc.constantFrom(...'ab1 "\'=:-*()|,\\/.!<#?@+%', 'or', 'kind');
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      expect(() => parseQuery(fromUiFind(text, keys).q ?? '')).not.toThrow();
    }),
  );
});
