import fc from 'fast-check';
import { expect, it } from 'vitest';
import { int64s, texts } from '../../test/support/arbitraries';
import { decodeJaegerBatch } from '../jaeger/thrift-decoder';
import { newThriftWriter, writeBatch, writeSpan } from '../jaeger/thrift-encoder';
import { encodeOtlpRequest, writeOtlpPiece } from './flat-encoder';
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
  const writer = new ProtobufWriter();
  for (const span of batch) writeOtlpPiece(writer, span);
  return decodeOtlpProtobuf(encodeOtlpRequest(PROCESS, writer.written())).spans;
}

it('gives the same spans as Thrift does', () => {
  fc.assert(
    fc.property(fc.array(spans, { maxLength: 4 }), (batch) => {
      const [encoded, body] = [newThriftWriter('binary'), newThriftWriter('binary')];
      for (const span of batch) writeSpan(encoded, span);
      writeBatch(body, PROCESS, batch.length, encoded.written());
      expect(viaOtlp(batch)).toEqual(decodeJaegerBatch(body.written()).spans);
    }),
    { numRuns: 300 },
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
