import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { damaged, int64s, spanIds, texts, traceIds } from '../../test/support/arbitraries';
import {
  referenceRead,
  referenceWrite,
  structs,
  type ThriftStruct,
  type ThriftValue,
  text,
} from '../../test/support/reference-thrift';
import { DecodeError } from '../decode-error';
import { hexToInt32 } from '../ids';
import { newThriftWriter } from '../thrift/writer';
import { decodeJaegerBatch, decodeJaegerDatagram } from './thrift-decoder';
import { writeDatagram, writeSpan } from './thrift-encoder';

// The reference package writes -0 as 0, and rounds some of the largest and smallest doubles.
const doubles = fc.oneof(
  fc.double({ min: -1e15, max: 1e15, noNaN: true }).filter((value) => Math.abs(value) > 1e-15),
  fc.constantFrom(0, Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY),
);
const tagLists = fc.array(
  fc.record({
    key: texts.map((key) => `k${key}`),
    value: fc.oneof(texts, doubles, fc.boolean(), int64s, fc.uint8Array()),
  }),
  { maxLength: 17 },
);
const microseconds = fc.integer({ min: 0, max: 2 ** 52 });
const spans = fc.record({
  traceId: traceIds,
  spanId: spanIds,
  parentId: spanIds,
  name: texts,
  startUs: microseconds,
  durationUs: microseconds,
  tags: tagLists,
  references: fc.array(fc.record({ childOf: fc.boolean(), traceId: traceIds, spanId: spanIds }), {
    maxLength: 2,
  }),
  logs: fc.array(fc.record({ timeUs: microseconds, fields: tagLists }), { maxLength: 2 }),
});
const batches = fc.record({
  serviceName: texts,
  tags: tagLists,
  spans: fc.array(spans, { maxLength: 3 }),
});

const id = (hex: string): ThriftValue => ['i64', BigInt.asIntN(64, BigInt(`0x${hex}`))];
const long = (value: number): ThriftValue => ['i64', BigInt(value)];

function tagStruct({ key, value }): ThriftStruct {
  if (typeof value === 'string') return { 1: text(key), 2: ['i32', 0], 3: text(value) };
  if (typeof value === 'number') return { 1: text(key), 2: ['i32', 1], 4: ['double', value] };
  if (typeof value === 'boolean') return { 1: text(key), 2: ['i32', 2], 5: ['bool', value] };
  if (typeof value === 'bigint') return { 1: text(key), 2: ['i32', 3], 6: ['i64', value] };
  return { 1: text(key), 2: ['i32', 4], 7: ['string', Buffer.from(value)] };
}

function spanStruct(span): ThriftStruct {
  const references = span.references.map((reference) => ({
    1: ['i32', reference.childOf ? 0 : 1],
    2: id(reference.traceId.slice(16)),
    3: id(reference.traceId.slice(0, 16)),
    4: id(reference.spanId),
  }));
  const logs = span.logs.map((log) => ({
    1: long(log.timeUs),
    2: structs(log.fields.map(tagStruct)),
  }));
  return {
    1: id(span.traceId.slice(16)),
    2: id(span.traceId.slice(0, 16)),
    3: id(span.spanId),
    4: id(span.parentId),
    5: text(span.name),
    ...(references.length > 0 && { 6: structs(references) }),
    7: ['i32', 1],
    8: long(span.startUs),
    9: long(span.durationUs),
    10: structs(span.tags.map(tagStruct)),
    ...(logs.length > 0 && { 11: structs(logs) }),
  };
}

function batchStruct(batch): ThriftStruct {
  return {
    1: ['struct', { 1: text(batch.serviceName), 2: structs(batch.tags.map(tagStruct)) }],
    2: structs(batch.spans.map(spanStruct)),
  };
}

function encode(protocol, batch): Buffer {
  const flat = (tags) => tags.flatMap(({ key, value }) => [key, value]);
  const words = (traceId: string, spanId: string, parentId = spanId) => {
    const [trace0, trace1, trace2, trace3, span0, span1, parent0, parent1] = Array.from(
      { length: 8 },
      (_, index) => hexToInt32(traceId + spanId + parentId, index * 8),
    );
    return { trace0, trace1, trace2, trace3, span0, span1, parent0, parent1 };
  };
  const encoded = newThriftWriter(protocol);
  for (const span of batch.spans) {
    writeSpan(encoded, {
      ...span,
      ids: words(span.traceId, span.spanId, span.parentId),
      flags: 1,
      tags: flat(span.tags),
      references: span.references.map((to) => ({ ...to, ids: words(to.traceId, to.spanId) })),
      logs: span.logs.map((log) => ({ ...log, fields: flat(log.fields) })),
    });
  }
  const datagram = newThriftWriter(protocol);
  const process = { serviceName: batch.serviceName, tags: flat(batch.tags) };
  writeDatagram(datagram, process, batch.spans.length, encoded.written());
  return datagram.written();
}

function expectedSpans(batch) {
  return batch.spans.map((span) => ({
    resource: { serviceName: batch.serviceName, attributes: batch.tags },
    traceId: span.traceId,
    spanId: span.spanId,
    parentSpanId: span.parentId,
    name: span.name,
    flags: 1,
    startTimeNs: BigInt(span.startUs) * 1000n,
    endTimeNs: (BigInt(span.startUs) + BigInt(span.durationUs)) * 1000n,
    attributes: span.tags,
    events: span.logs.map((log) => ({
      timeNs: BigInt(log.timeUs) * 1000n,
      attributes: log.fields,
    })),
    links: span.references.map(({ childOf, traceId, spanId }) => ({
      traceId,
      spanId,
      attributes: [{ key: 'opentracing.ref_type', value: childOf ? 'child_of' : 'follows_from' }],
    })),
  }));
}

const A_SPAN = { 1: long(1), 2: long(0), 3: long(2), 4: long(0), 5: text('work'), 8: long(5) };

describe.each(['binary', 'compact'] as const)('Jaeger Thrift, %s', (protocol) => {
  const datagramOf = (batch: ThriftStruct) =>
    referenceWrite(protocol, { 1: ['struct', batch] }, 'emitBatch');
  const decodeSpan = (fields: ThriftStruct) =>
    decodeJaegerDatagram(datagramOf({ 2: structs([{ ...A_SPAN, ...fields }]) })).spans[0];

  it('decodes what the thrift package encodes', () => {
    fc.assert(
      fc.property(batches, (batch) => {
        const decoded = decodeJaegerDatagram(datagramOf(batchStruct(batch)));
        expect(decoded.spans).toMatchObject(expectedSpans(batch));
      }),
    );
  });

  it('encodes what the thrift package decodes', () => {
    fc.assert(
      fc.property(batches, (batch) => {
        expect(referenceRead(protocol, encode(protocol, batch))).toEqual({
          method: 'emitBatch',
          oneWay: true,
          struct: { 1: ['struct', batchStruct(batch)] },
          bytesLeft: 0,
        });
      }),
    );
  });

  it('answers any damage with spans or a DecodeError', () => {
    const datagrams = damaged(batches.map((batch) => encode(protocol, batch)));
    fc.assert(
      fc.property(datagrams, (datagram) => {
        try {
          decodeJaegerDatagram(datagram);
        } catch (error) {
          expect(error).toBeInstanceOf(DecodeError);
        }
      }),
    );
  });

  it('refuses a datagram that is cut short anywhere, or has bytes after its end', () => {
    const complete = datagramOf({ 2: structs([A_SPAN]) });
    for (let length = 0; length < complete.length; length++) {
      expect(() => decodeJaegerDatagram(complete.subarray(0, length))).toThrow(DecodeError);
    }
    expect(() => decodeJaegerDatagram(Buffer.concat([complete, complete]))).toThrow(/bytes follow/);
  });

  it('skips fields of every type that it does not know, and a known one of the wrong type', () => {
    const span = decodeSpan({
      7: text('flags as text'),
      12: ['bool', true],
      13: ['byte', 3],
      14: ['i16', -300],
      15: ['double', 0.5],
      40: [
        'set',
        'bool',
        [
          ['bool', true],
          ['bool', false],
        ],
      ],
      41: ['map', 'string', 'i64', [[text('key'), long(1)]]],
      42: ['map', 'i32', 'i32', []],
      900: ['struct', { 1: ['bool', false], 2: structs([{ 30: ['i32', 1] }]) }],
    });
    expect(span).toMatchObject({ name: 'work', startTimeNs: 5000n, flags: 0 });
  });

  it('refuses values that nest without end', () => {
    let nested: ThriftValue = ['struct', {}];
    for (let depth = 0; depth < 110; depth++) nested = ['struct', { 1: nested }];
    expect(() => decodeSpan({ 20: nested })).toThrow(/nest more than 100 deep/);
  });

  it('goes by the type of a tag when every value field is filled in', () => {
    const filled = {
      3: text('x'),
      4: ['double', 2.5],
      5: ['bool', true],
      6: long(7),
      7: text('b'),
    };
    const tags = [0, 1, 2, 3, 4].map((type) => ({ 1: text('k'), 2: ['i32', type], ...filled }));
    const values = decodeSpan({ 10: structs(tags as ThriftStruct[]) }).attributes.map(
      (tag) => tag.value,
    );
    expect(values).toEqual(['x', 2.5, true, 7n, Uint8Array.of(0x62)]);
  });

  it('puts a placeholder for invalid UTF-8 and for a missing process', () => {
    const span = decodeSpan({ 5: ['string', Buffer.from([0x61, 0xff])] });
    expect(span.name).toBe('a\ufffd');
    expect(span.resource.serviceName).toBe('missing-service-name');
  });

  it('keeps the rest of a batch when one span has no trace id', () => {
    const batch = decodeJaegerDatagram(
      datagramOf({ 2: structs([{ ...A_SPAN, 1: long(0) }, A_SPAN]) }),
    );
    expect(batch.spans).toHaveLength(1);
    expect(batch).toMatchObject({
      rejectedSpans: 1,
      rejectionReason: expect.stringMatching(/trace id/),
    });
  });

  it('names the method when it is not emitBatch', () => {
    const datagram = referenceWrite(protocol, {}, 'emitZipkinBatch');
    expect(() => decodeJaegerDatagram(datagram)).toThrow(/"emitZipkinBatch", not emitBatch/);
  });
});

it('decodes a bare batch, as an HTTP body holds it', () => {
  fc.assert(
    fc.property(batches, (batch) => {
      const body = referenceWrite('binary', batchStruct(batch));
      expect(decodeJaegerBatch(body).spans).toMatchObject(expectedSpans(batch));
    }),
  );
});

it('refuses a few bytes that declare 33 million spans, before it allocates any', () => {
  const body = Buffer.from([15, 0, 2, 12, 0x02, 0, 0, 0, 0, 0]);
  expect(() => decodeJaegerBatch(body)).toThrow(
    'a size of 33554432 is declared but 2 bytes remain',
  );
});
