import { expect, test } from 'vitest';
import { makeSpan } from '../../test/support/spans';
import { newEvent, newLink, SpanKind, StatusCode } from '../span';
import { decodeApiTrace } from './api-trace-decoder';
import { toJsonTrace } from './json-encoder';

const traceId = 'abc'.padStart(32, '0');
const parentSpanId = '1'.repeat(16);

test.each([
  ['fields', { kind: SpanKind.client, statusCode: StatusCode.error, statusMessage: 'Timed out' }],
  ['an error attribute with no status', { tags: { error: true } }],
  [
    'an attribute that contradicts a field',
    { kind: SpanKind.server, tags: { 'span.kind': 'client' } },
  ],
  ['numbers', { tags: { small: 7n, big: 780177723283783681n, share: 0.5, none: Number.NaN } }],
  ['bytes and lists', { tags: { bytes: Uint8Array.of(0xca, 15), list: ['a', 1n], text: '[a]' } }],
  ['a warning', { tags: { 'spanline.warning': 'Clock skew' } }],
  ['an event', { events: [{ ...newEvent(), name: 'retry', timeNs: 5000n }] }],
  ['a parent', { parentSpanId }],
  [
    'a parent that it follows',
    { parentSpanId, links: [{ ...newLink(), traceId, spanId: parentSpanId }] },
  ],
  ['a link', { links: [{ ...newLink(), traceId: 'f'.repeat(32), spanId: parentSpanId }] }],
])('loses nothing of a span with %s', (_, fields) => {
  const sent = toJsonTrace([makeSpan({ traceId, ...fields })]);
  expect(toJsonTrace(decodeApiTrace(sent))).toEqual(sent);
});
