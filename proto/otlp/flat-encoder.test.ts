import fc from 'fast-check';
import { expect, it } from 'vitest';
import { int64s, texts } from '../../test/support/arbitraries';
import { writeBinarySpan } from '../jaeger/binary-span-encoder';
import { decodeJaegerBatch } from '../jaeger/thrift-decoder';
import { writeBatch, writeSpan } from '../jaeger/thrift-encoder';
import { newThriftWriter } from '../thrift/writer';
import { writeOtlpPiece, writeOtlpRequest } from './flat-encoder';
import { decodeOtlpProtobuf } from './protobuf-decoder';
import { ProtobufWriter } from './protobuf-writer';

const word = fc.integer().map((value) => value || 1);
const ids = fc.record({
  trace0: fc.integer(),
  trace1: word,
  trace2: word,
  trace3: word,
  span0: word,
  span1: word,
  parent0: word,
  parent1: word,
});
const keys = fc.oneof(
  texts.map((key) => `k${key}`),
  fc.constantFrom(
    'error',
    'event',
    'span.kind',
    'otel.status_code',
    'otel.status_description',
    'otel.scope.name',
    'otel.scope.version',
    'w3c.tracestate',
  ),
);
const values = fc.oneof(
  texts,
  fc.constantFrom('OK', 'ERROR', 'true', 'server', ''),
  fc.double(),
  fc.nat(),
  fc.nat(130).map((length) => 'é'.repeat(length)),
  fc.constant('x'.repeat(20_000)),
  fc.maxSafeInteger(),
  fc.boolean(),
  int64s,
  fc.uint8Array(),
);
const tags = fc.array(fc.tuple(keys, values), { maxLength: 8 }).map((pairs) => pairs.flat());
const time = fc.integer({ min: 0, max: 2 ** 51 });
const spans = fc.record({
  ids,
  name: texts,
  flags: fc.constant(1),
  startUs: time,
  durationUs: time,
  tags,
  references: fc.array(fc.record({ childOf: fc.boolean(), ids }), { maxLength: 2 }),
  logs: fc.array(fc.record({ timeUs: time, fields: tags }), { maxLength: 2 }),
  integers: fc.constant(true),
});
const PROCESS = { serviceName: 'shop', tags: ['region', 'eu'] };

function viaOtlp(batch) {
  const writer = new ProtobufWriter(1);
  for (const span of batch) writeOtlpPiece(writer, span);
  const request = new ProtobufWriter(1);
  writeOtlpRequest(request, PROCESS, writer.written());
  return decodeOtlpProtobuf(request.written()).spans;
}

it('gives the same spans as both Thrift encoders do', () => {
  fc.assert(
    fc.property(fc.array(spans, { maxLength: 4 }), (batch) => {
      const [encoded, body] = [newThriftWriter('binary'), newThriftWriter('binary')];
      const direct = newThriftWriter('binary', 1);
      for (const span of batch) {
        writeSpan(encoded, span);
        writeBinarySpan(direct, span);
      }
      expect(direct.written().toString('latin1')).toBe(encoded.written().toString('latin1'));
      writeBatch(body, PROCESS, batch.length, encoded.written());
      expect(viaOtlp(batch)).toEqual(decodeJaegerBatch(body.written()).spans);
    }),
  );
});

it('keeps lists as lists, and groups spans that share a scope', () => {
  const [span] = fc.sample(spans, 1);
  const inScope = (name: string) => ({
    ...span,
    tags: ['otel.scope.name', name, 'list', ['a', 1, 1.5, null]],
  });
  const [first, second, third] = viaOtlp([inScope('a'), inScope('a'), inScope('b')]);
  expect(first.attributes).toEqual([{ key: 'list', value: ['a', 1n, 1.5, null] }]);
  expect([first.scope === second.scope, third.scope.name]).toEqual([true, 'b']);
});
