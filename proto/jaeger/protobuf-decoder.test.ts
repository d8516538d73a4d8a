import fc from 'fast-check';
import { expect, it } from 'vitest';
import { damaged, scalars, spanIds, texts, traceIds } from '../../test/support/arbitraries';
import { type Message, referenceProtobuf } from '../../test/support/reference-protobuf';
import { DecodeError } from '../decode-error';
import { references } from './from-model';
import { decodeJaegerProtobuf } from './protobuf-decoder';

const tags = fc.array(
  fc.record({ key: texts.map((key) => `k${key}`), value: scalars }, { noNullPrototype: true }),
  { maxLength: 4 },
);
const times = fc.bigInt({ min: 0n, max: 2n ** 62n });
const spans = fc.record({
  traceId: traceIds,
  spanId: spanIds,
  parentSpanId: spanIds,
  name: texts,
  startNs: times,
  durationNs: times,
  tags,
  own: fc.boolean(),
});
const batches = fc.record({ service: texts, tags, spans: fc.array(spans, { maxLength: 3 }) });

const bytes = (hex: string) => Buffer.from(hex, 'hex');
const time = (nanoseconds: bigint): Message => ({
  1: nanoseconds / 10n ** 9n,
  2: nanoseconds % 10n ** 9n,
});

function keyValue({ key, value }): Message {
  if (typeof value === 'string') return { 1: key, 3: value || undefined };
  if (typeof value === 'boolean') return { 1: key, 2: 1, 4: value ? 1 : undefined };
  if (typeof value === 'bigint') return { 1: key, 2: 2, 5: value || undefined };
  return typeof value === 'number'
    ? { 1: key, 2: 3, 6: { double: value } }
    : { 1: key, 2: 4, 7: value };
}

function encode(batch): Buffer {
  const messages = batch.spans.map((span) => ({
    1: bytes(span.traceId),
    2: bytes(span.spanId),
    3: span.name,
    4: { 1: bytes(span.traceId), 2: bytes(span.parentSpanId) },
    5: 1,
    6: time(span.startNs),
    7: time(span.durationNs),
    8: [...span.tags, { key: 'span.kind', value: 'client' }].map(keyValue),
    9: { 1: time(span.startNs), 2: [{ key: 'event', value: 'retry' }, ...span.tags].map(keyValue) },
    10: span.own ? { 1: 'own' } : undefined,
  }));
  return referenceProtobuf({
    1: { 1: messages, 2: { 1: batch.service, 2: batch.tags.map(keyValue) } },
  });
}

it('reads what protobufjs writes', () => {
  fc.assert(
    fc.property(batches, (batch) => {
      expect(decodeJaegerProtobuf(encode(batch)).spans).toMatchObject(
        batch.spans.map(({ startNs, durationNs, tags: attributes, own, ...same }) => ({
          ...same,
          resource: own
            ? { serviceName: 'own' }
            : { serviceName: batch.service, attributes: batch.tags },
          kind: 3,
          flags: 1,
          startTimeNs: startNs,
          endTimeNs: startNs + durationNs,
          attributes,
          events: [{ name: 'retry', timeNs: startNs, attributes }],
          links: [],
        })),
      );
    }),
  );
});

it('gives spans or a decode error, whatever the damage', () => {
  fc.assert(
    fc.property(damaged(batches.map(encode)), (request) => {
      try {
        for (const span of decodeJaegerProtobuf(request).spans)
          expect(span.traceId + span.spanId).toMatch(/^[\da-f]{48}$/);
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
      }
    }),
  );
});

it('keeps both references of a span that names its parent with two types', () => {
  const to = (type: number) => ({ 1: bytes('ab'), 2: bytes('01'), 3: type });
  const request = referenceProtobuf({
    1: { 1: { 1: bytes('ab'), 2: bytes('cd'), 4: [to(0), to(1)] } },
  });
  expect(references(decodeJaegerProtobuf(request).spans[0]).map(({ childOf }) => childOf)).toEqual([
    true,
    false,
  ]);
});

it('rejects a damaged span alone', () => {
  const good = { 1: bytes('ab'), 2: bytes('cd') };
  const request = referenceProtobuf({ 1: { 1: [{ ...good, 8: Uint8Array.of(10, 99) }, good] } });
  expect(decodeJaegerProtobuf(request)).toMatchObject({
    rejectedSpans: 1,
    spans: [{ spanId: '00000000000000cd' }],
  });
});
