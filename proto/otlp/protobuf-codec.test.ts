import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import fc from 'fast-check';
import { Reader } from 'protobufjs/minimal';
import { expect, it } from 'vitest';
import { damaged, spanIds, spanLists, texts, traceIds } from '../../test/support/arbitraries';
import { makeSpan } from '../../test/support/spans';
import { DecodeError } from '../decode-error';
import type { Value } from '../span';
import { decodeOtlpProtobuf } from './protobuf-decoder';
import { encodeOtlpProtobuf } from './protobuf-encoder';
import { decodeOtlpResponse, encodeOtlpResponse } from './protobuf-response';

const sdkAttributes = fc
  .dictionary(
    texts.map((key) => `k${key}`),
    fc.oneof(
      texts,
      fc.boolean(),
      fc.maxSafeInteger(),
      fc.double({ min: -1e9, max: 1e9, noNaN: true, noInteger: true }),
      fc.array(texts, { maxLength: 3 }),
    ),
    { maxKeys: 4 },
  )
  .map((attributes) => ({ ...attributes }));
const hrTimes = fc.tuple(fc.integer({ min: 1.7e9, max: 1.8e9 }), fc.nat(999_999_999));
const nanoseconds = ([seconds, nanos]: number[]) => BigInt(seconds) * 10n ** 9n + BigInt(nanos);
const modelAttributes = (attributes: object) =>
  Object.entries(attributes).map(([key, value]) => ({
    key,
    value: Number.isInteger(value) ? BigInt(value) : value,
  }));

const sdkCases = fc.record({
  service: texts,
  resource: sdkAttributes,
  scope: texts.map((name) => `s${name}`),
  name: texts,
  kind: fc.nat(4),
  start: hrTimes,
  attributes: sdkAttributes,
  event: fc.record({ name: texts, time: hrTimes, attributes: sdkAttributes }),
  link: fc.record({ traceId: traceIds, spanId: spanIds, attributes: sdkAttributes }),
  parent: fc.record({ traceId: traceIds, spanId: spanIds }),
  message: texts,
});

function sdkSpan(given) {
  const resource = resourceFromAttributes({ 'service.name': given.service, ...given.resource });
  const tracer = new BasicTracerProvider({ resource }).getTracer(given.scope, '1.0', {
    schemaUrl: 'urn:schema',
  });
  const links = [{ context: { ...given.link, traceFlags: 1 }, attributes: given.link.attributes }];
  const span = tracer.startSpan(
    given.name,
    { kind: given.kind, startTime: given.start, attributes: given.attributes, links },
    trace.setSpanContext(ROOT_CONTEXT, { ...given.parent, traceFlags: 1 }),
  );
  span.addEvent(given.event.name, given.event.attributes, given.event.time);
  span.setStatus({ code: 2, message: given.message });
  span.end([given.start[0] + 1, 5]);
  return span as any;
}

it("decodes the OpenTelemetry SDK's output", () => {
  fc.assert(
    fc.property(sdkCases, (given) => {
      const span = sdkSpan(given);
      const body = ProtobufTraceSerializer.serializeRequest([span]) as Uint8Array;
      const { spans } = decodeOtlpProtobuf(body);
      expect(spans).toMatchObject([
        {
          resource: { serviceName: given.service, attributes: modelAttributes(given.resource) },
          scope: { name: given.scope, version: '1.0', schemaUrl: 'urn:schema' },
          traceId: given.parent.traceId,
          spanId: span.spanContext().spanId,
          parentSpanId: given.parent.spanId,
          name: given.name,
          kind: given.kind + 1,
          startTimeNs: nanoseconds(given.start),
          endTimeNs: nanoseconds([given.start[0] + 1, 5]),
          attributes: modelAttributes(given.attributes),
          events: [
            {
              name: given.event.name,
              timeNs: nanoseconds(given.event.time),
              attributes: modelAttributes(given.event.attributes),
            },
          ],
          links: [{ ...given.link, attributes: modelAttributes(given.link.attributes) }],
          statusCode: 2,
          statusMessage: given.message,
        },
      ]);
      expect([spans[0].flags & 0xff, spans[0].links[0].flags & 0xff]).toEqual([1, 1]);
    }),
  );
});

/** Every field of a request as protobufjs reads it, by path, without those that hold a default. */
function fieldsOf(bytes: Uint8Array, path = ''): string[] {
  const isMessage = /^\.1(\.1(\.1)?|\.2(\.1|\.2(\.(9|15|11(\.3)?|13(\.4)?))?)?)?$/;
  const reader = Reader.create(bytes);
  const fields: string[] = [];
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const here = `${path}.${tag >>> 3}`;
    const start = reader.pos;
    if ((tag & 7) === 2 && isMessage.test(here)) fields.push(...fieldsOf(reader.bytes(), here));
    else {
      reader.skipType(tag & 7);
      const value = Buffer.from(bytes.subarray(start, reader.pos));
      if (value.some(Boolean)) fields.push(`${here}=${value.toString('hex')}`);
    }
  }
  return fields.sort();
}

it('encodes the same fields as the OpenTelemetry SDK does', () => {
  fc.assert(
    fc.property(sdkCases, (given) => {
      const theirs = ProtobufTraceSerializer.serializeRequest([sdkSpan(given)]) as Uint8Array;
      const ours = encodeOtlpProtobuf(decodeOtlpProtobuf(theirs).spans);
      expect(fieldsOf(ours)).toEqual(fieldsOf(theirs));
    }),
  );
});

it('reads back every field of any span', () => {
  fc.assert(
    fc.property(spanLists, (spans) => {
      expect(decodeOtlpProtobuf(encodeOtlpProtobuf(spans)).spans).toEqual(spans);
    }),
  );
});

it('answers any damage with spans or a DecodeError', () => {
  fc.assert(
    fc.property(damaged(spanLists.map(encodeOtlpProtobuf)), (body) => {
      try {
        decodeOtlpProtobuf(body);
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
      }
      expect(decodeOtlpResponse(body).rejectedSpans).toBeGreaterThanOrEqual(0);
    }),
  );
});

let tooDeep: Value = 'bottom';
for (let depth = 0; depth < 110; depth++) tooDeep = [tooDeep];

it.each([
  ['no trace id', { traceId: '' }, /trace id is missing/],
  ['a zero span id', { spanId: '0'.repeat(16) }, /span id is missing or zero/],
  ['a long span id', { spanId: 'ab'.repeat(12) }, /an id has 12 bytes, not 8/],
  ['a value that nests too deep', { tags: { tooDeep } }, /nest more than 100 deep/],
])('keeps the rest of a batch when one span has %s', (_, defect, reason) => {
  const good = makeSpan();
  const bad = makeSpan({ ...defect, resource: good.resource, scope: good.scope });
  const batch = decodeOtlpProtobuf(encodeOtlpProtobuf([good, bad, good]));
  expect(batch.spans).toEqual([good, good]);
  expect(batch).toMatchObject({ rejectedSpans: 1, rejectionReason: expect.stringMatching(reason) });
});

it('pads a 64-bit trace id, and takes a zero parent for none', () => {
  const span = makeSpan({ traceId: 'f9965485593768ce', parentSpanId: '0'.repeat(16) });
  expect(decodeOtlpProtobuf(encodeOtlpProtobuf([span])).spans).toMatchObject([
    { traceId: '0000000000000000f9965485593768ce', parentSpanId: '' },
  ]);
});

it('writes a partial success that the SDK reads', () => {
  const body = encodeOtlpResponse({ rejectedSpans: 3, message: 'no id' });
  const { partialSuccess } = ProtobufTraceSerializer.deserializeResponse(body);
  expect([Number(partialSuccess?.rejectedSpans), partialSuccess?.errorMessage]).toEqual([
    3,
    'no id',
  ]);
  expect(decodeOtlpResponse(body)).toEqual({ rejectedSpans: 3, message: 'no id' });
});
