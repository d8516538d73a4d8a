import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { damaged } from '../test/support/arbitraries';
import { referenceProtobuf } from '../test/support/reference-protobuf';
import { referenceWrite, structs, type ThriftStruct, text } from '../test/support/reference-thrift';
import { makeSpan } from '../test/support/spans';
import { DecodeError } from './decode-error';
import type { DecodedBatch } from './decoded-batch';
import { decodeJaegerProtobuf } from './jaeger/protobuf-decoder';
import { decodeJaegerBatch, decodeJaegerDatagram } from './jaeger/thrift-decoder';
import { decodeOtlpJson } from './otlp/json-decoder';
import { toOtlpJson } from './otlp/json-encoder';
import { decodeOtlpProtobuf } from './otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from './otlp/protobuf-encoder';
import { newEvent } from './span';
import { warningsOf } from './warnings';
import { decodeZipkinJson } from './zipkin/json-decoder';
import { toZipkinJson } from './zipkin/json-encoder';
import { decodeZipkinProtobuf } from './zipkin/protobuf-decoder';
import { decodeZipkinDatagram } from './zipkin/thrift-decoder';

// What holds for every decoder behind a port. Each has a test of its own for what it reads.

const many = <Item>(count: number, make: (key: string) => Item) =>
  Array.from({ length: count }, (_, at) => make(`k${at}`));
const json = (value: unknown) => Buffer.from(JSON.stringify(value));
const ID = Buffer.from('0000000000000001', 'hex');

const model = (parts: number) => [
  makeSpan({
    attributes: many(parts, (key) => ({ key, value: [2n ** 62n] })),
    events: many(parts, (name) => ({ ...newEvent(), name })),
  }),
];

function jaegerBatch(parts: number): ThriftStruct {
  const tags = many(parts, (key): ThriftStruct => ({ 1: text(key), 2: ['i32', 0], 3: text('v') }));
  const references = many(
    parts,
    (): ThriftStruct => ({ 1: ['i32', 1], 2: ['i64', 1n], 4: ['i64', 2n] }),
  );
  const logs = structs([{ 1: ['i64', 1n], 2: structs(tags) }]);
  return {
    1: ['struct', { 1: text('a') }],
    2: structs([
      { 1: ['i64', 1n], 3: ['i64', 1n], 6: structs(references), 10: structs(tags), 11: logs },
    ]),
  };
}

function zipkinCall(parts: number): ThriftStruct {
  const host = (name: string): ThriftStruct[number] => ['struct', { 3: text(name) }];
  const annotations = many(
    parts,
    (key): ThriftStruct => ({ 1: ['i64', 1n], 2: text(key), 3: host('a') }),
  );
  const tags = many(
    parts,
    (key): ThriftStruct => ({ 1: text(key), 2: text('v'), 3: ['i32', 6], 4: host('a') }),
  );
  return {
    1: structs([{ 1: ['i64', 1n], 4: ['i64', 1n], 6: structs(annotations), 8: structs(tags) }]),
  };
}

/** Each makes a message of one span that has this many of each of its repeated parts. */
const DECODERS: [string, (bytes: Uint8Array) => DecodedBatch, (parts: number) => Buffer][] = [
  ['OTLP protobuf', decodeOtlpProtobuf, (parts) => encodeOtlpProtobuf(model(parts))],
  ['OTLP JSON', decodeOtlpJson, (parts) => json(toOtlpJson(model(parts)))],
  [
    'Jaeger Thrift, a body',
    decodeJaegerBatch,
    (parts) => referenceWrite('binary', jaegerBatch(parts)),
  ],
  [
    'Jaeger Thrift, a datagram',
    decodeJaegerDatagram,
    (parts) => referenceWrite('compact', { 1: ['struct', jaegerBatch(parts)] }, 'emitBatch'),
  ],
  [
    'Jaeger protobuf',
    decodeJaegerProtobuf,
    (parts) =>
      referenceProtobuf({
        1: {
          1: {
            1: ID,
            2: ID,
            4: many(parts, () => ({ 1: ID, 2: ID, 3: 1 })),
            8: many(parts, (key) => ({ 1: key, 3: 'v' })),
          },
        },
      }),
  ],
  ['Zipkin JSON', decodeZipkinJson, (parts) => json(toZipkinJson(model(parts)))],
  [
    'Zipkin protobuf',
    decodeZipkinProtobuf,
    (parts) =>
      referenceProtobuf({
        1: {
          1: ID,
          3: ID,
          10: many(parts, (key) => ({ 2: key })),
          11: many(parts, (key) => ({ 1: key, 2: 'v' })),
        },
      }),
  ],
  [
    'Zipkin Thrift',
    decodeZipkinDatagram,
    (parts) => referenceWrite('compact', zipkinCall(parts), 'emitZipkinBatch'),
  ],
];

/** The largest lengths in a varint and in four bytes, and negative ones. */
const LIES = ['ffffffff07', 'ffffffffffffffffff01', '7fffffff', 'ffffffff', '02000000'].map((hex) =>
  Buffer.from(hex, 'hex'),
);

describe.each(DECODERS)('%s', (_, decode, messageWith) => {
  const message = messageWith(2);

  function expectSpansOrDecodeError(bytes: Uint8Array) {
    let batch: DecodedBatch;
    try {
      batch = decode(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(DecodeError);
      return;
    }
    // They are fit for the next stage.
    expect(decodeOtlpProtobuf(encodeOtlpProtobuf(batch.spans)).spans).toHaveLength(
      batch.spans.length,
    );
  }

  it('survives a cut, a flipped bit and a lying length at every byte', () => {
    expect(decode(message).spans).toHaveLength(1);
    for (let at = 0; at < message.length; at++) {
      const [before, after] = [message.subarray(0, at), message.subarray(at + 1)];
      const flipped = Buffer.of(message[at] ^ (1 << (at % 8)));
      expectSpansOrDecodeError(before);
      for (const middle of [flipped, ...LIES])
        expectSpansOrDecodeError(Buffer.concat([before, middle, after]));
    }
  });

  it('survives any damage', () => {
    fc.assert(
      fc.property(
        fc.oneof(damaged(fc.constant(message)), fc.uint8Array()),
        expectSpansOrDecodeError,
      ),
    );
  });

  // Work that grew with the square of the parts would take minutes.
  it('reads a span of 60,000 parts of each kind', { tags: ['slow'] }, () => {
    expect(decode(messageWith(60_000)).spans).toHaveLength(1);
  });
});

it('says on a span that its kind or status in protobuf is unknown', () => {
  const later = makeSpan({ kind: 9 as any, statusCode: 7 as any });
  const [fromOtlp] = decodeOtlpProtobuf(encodeOtlpProtobuf([later])).spans;
  // A list of one span, with a trace id, an id and a kind.
  const fields = [0x0a, 8, ...ID, 0x1a, 8, ...ID, 0x20, 9];
  const [fromZipkin] = decodeZipkinProtobuf(Buffer.of(0x0a, fields.length, ...fields)).spans;
  const kind = 'The span\'s kind, "9", is unknown and was left out.';
  expect(
    [fromOtlp, fromZipkin].map((span) => [span.kind, span.statusCode, ...warningsOf(span)]),
  ).toEqual([
    [0, 0, kind, 'The span\'s status, "7", is unknown and was left out.'],
    [0, 0, kind],
  ]);
});
