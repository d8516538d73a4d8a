import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeOtlpProtobuf } from '../proto/otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../proto/otlp/protobuf-encoder';
import { newEvent, newLink, type Span } from '../proto/span';
import { WARNING_KEY } from '../proto/warnings';
import { damaged, spanLists } from '../test/support/arbitraries';
import { attributesOf, makeSpan } from '../test/support/spans';
import { contentOf, MAX_INFLATED_BYTES, messageOf, PoisonMessage } from './message';
import { splitIntoMessages } from './split';

const MAX_BYTES = 7168;
const noise = (length: number) => randomBytes(length).toString('base64');

async function throughMessages(spans: Span[], maxBytes = MAX_BYTES) {
  const result = { spans: [] as Span[], truncatedSpans: 0, messages: 0 };
  for await (const { message, truncatedSpans } of splitIntoMessages('write', spans, maxBytes)) {
    expect(message.body.length).toBeLessThanOrEqual(maxBytes);
    result.spans.push(...(await contentOf(message)).spans);
    result.truncatedSpans += truncatedSpans;
    result.messages++;
  }
  return result;
}

it('carries any spans whole and in order', async () => {
  await fc.assert(
    fc.asyncProperty(spanLists, async (given) => {
      const spans = given.map((span) => ({ ...span, startTimeNs: 1n, endTimeNs: 2n }));
      const sent = decodeOtlpProtobuf(encodeOtlpProtobuf(spans)).spans;
      expect((await throughMessages(spans, 1024 * 1024)).spans).toEqual(sent);
    }),
  );
});

it('cuts and marks a span that is too large in any way, and leaves its neighbours', async () => {
  const many = <Item>(make: () => Item) => Array.from({ length: 3000 }, make);
  const { resource, scope } = makeSpan();
  const shared = { ...resource, attributes: attributesOf({ noise: noise(50_000) }) };
  const large = [
    makeSpan({ name: noise(9000), statusMessage: noise(9000), traceState: noise(9000) }),
    makeSpan({ tags: { list: many(() => noise(9)) } }),
    makeSpan({ attributes: many(() => ({ key: noise(300), value: true })) }),
    makeSpan({ events: many(() => ({ ...newEvent(), name: noise(9) })) }),
    makeSpan({ links: [{ ...newLink(), traceState: noise(50_000) }] }),
    makeSpan({ scope: { ...scope, name: noise(50_000) } }),
    ...Array.from({ length: 100 }, () => makeSpan({ resource: shared, scope })),
  ];
  const sent = [makeSpan(), ...large, makeSpan()];
  const before = encodeOtlpProtobuf(sent);
  const { spans, truncatedSpans, messages } = await throughMessages(sent);
  expect(spans.map(({ spanId }) => spanId)).toEqual(sent.map(({ spanId }) => spanId));
  const marked = spans.filter(({ attributes }) =>
    attributes.some(({ key }) => key === WARNING_KEY),
  );
  expect([marked.length, truncatedSpans]).toEqual([large.length, large.length]);
  expect(messages).toBeLessThan(50);
  expect(encodeOtlpProtobuf(sent).equals(before)).toBe(true);
});

it('reads a damaged message or calls it poison, and inflates none without bound', async () => {
  const { headers } = await messageOf('write', new Uint8Array(), 1);
  await fc.assert(
    fc.asyncProperty(damaged(spanLists.map(encodeOtlpProtobuf)), async (body) => {
      const result = await contentOf({ headers, body }).catch((error) => error);
      expect(result instanceof PoisonMessage || result.spans.length === 1).toBe(true);
    }),
  );
  const bomb = await messageOf('write', new Uint8Array(MAX_INFLATED_BYTES + 1), 1);
  await expect(contentOf(bomb)).rejects.toMatchObject({
    kind: 'undecodable',
    message: expect.stringContaining('larger than'),
  });
});
