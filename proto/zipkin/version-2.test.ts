import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { damaged, spanIds, spanLists, texts, traceIds } from '../../test/support/arbitraries';
import { zipkinProtobuf } from '../../test/support/reference-zipkin';
import { attributesOf, makeSpan } from '../../test/support/spans';
import { DecodeError } from '../decode-error';
import { shortTraceId } from '../ids';
import { newEvent, newLink, newScope, type Span, SpanKind, StatusCode } from '../span';
import { decodeZipkinJson, readZipkinJson } from './json-decoder';
import { toZipkinJson } from './json-encoder';
import { decodeZipkinProtobuf } from './protobuf-decoder';

const names = texts.filter((text) => text !== '');
const times = fc.integer({ min: 1, max: 2 ** 52 });
const endpoints = fc
  .record(
    {
      serviceName: names,
      ipv4: fc.ipV4(),
      ipv6: fc.constant('2001:1db8:1111:2222:3333:4444:5555:6666'),
      port: fc.integer({ min: 1, max: 65535 }),
    },
    { requiredKeys: [] },
  )
  .filter((endpoint) => Object.keys(endpoint).length > 0);
const keys = fc.oneof(
  fc.constantFrom('error', 'http.path'),
  texts.filter((key) => key !== '__proto__'),
);
const zipkinSpans = fc.array(
  fc
    .record(
      {
        traceId: traceIds.map(shortTraceId),
        id: spanIds,
        parentId: spanIds,
        kind: fc.constantFrom('CLIENT', 'SERVER', 'PRODUCER', 'CONSUMER'),
        name: names,
        timestamp: times,
        duration: times,
        localEndpoint: endpoints,
        remoteEndpoint: endpoints,
        annotations: fc.array(fc.record({ timestamp: times, value: texts }), {
          minLength: 1,
          maxLength: 3,
        }),
        tags: fc.dictionary(keys, texts, { minKeys: 1, maxKeys: 3 }),
        debug: fc.constant(true),
        shared: fc.constant(true),
      },
      { requiredKeys: ['traceId', 'id'] },
    )
    .filter((span) => span.id !== span.parentId),
  { minLength: 1, maxLength: 4 },
);

const json = (value: unknown) => Buffer.from(JSON.stringify(value));
const COMPLETE = { traceId: 'a', id: 'b', name: 'get', timestamp: 10, duration: 5 };
const read = (fields: object): Span => readZipkinJson([{ ...COMPLETE, ...fields }]).spans[0];

describe('JSON', () => {
  it('gives back any span as it was sent', () => {
    fc.assert(
      fc.property(zipkinSpans, (spans) => {
        expect(toZipkinJson(decodeZipkinJson(json(spans)).spans)).toEqual(spans);
      }),
    );
  });

  it('maps endpoints to the tags that Jaeger has for them', () => {
    const span = read({
      localEndpoint: { serviceName: 'Web', ipv4: '10.0.0.1', ipv6: '::1', port: 80 },
      remoteEndpoint: { serviceName: 'db', ipv6: '::2', port: '5432' },
      tags: { 'peer.service': 'db' },
    });
    expect(span.resource).toMatchObject({
      serviceName: 'Web',
      attributes: attributesOf({
        'net.host.ip': '10.0.0.1',
        'net.host.ipv6': '::1',
        'net.host.port': 80n,
      }),
    });
    expect(span.attributes).toEqual(
      attributesOf({ 'peer.service': 'db', 'net.peer.ip': '::2', 'net.peer.port': 5432n }),
    );
  });

  it.each([
    ['', StatusCode.error, ''],
    ['true', StatusCode.error, ''],
    [true, StatusCode.error, ''],
    ['timed out', StatusCode.error, 'timed out'],
    ['false', StatusCode.unset, ''],
    [null, StatusCode.unset, ''],
  ])('reads the error tag %j', (error, statusCode, statusMessage) => {
    expect(read({ tags: { error } })).toMatchObject({ statusCode, statusMessage });
  });

  it.each([
    { traceId: '0000000A', id: '0xB' },
    {
      parentId: '',
      kind: null,
      tags: [],
      localEndpoint: [],
      remoteEndpoint: { port: -1 },
      annotations: null,
    },
    { parentId: '0000000000000000', shared: false, debug: 'false', kind: 'SPAN_KIND_UNSPECIFIED' },
    { parentId: 'b' },
    { timestamp: '10', duration: 5.9 },
    { timestamp: '1e1', unknown: { field: 1 } },
  ])('forgives %j', (fields) => {
    expect(read(fields)).toEqual(read({}));
  });

  it('loses no digit of a number', () => {
    const body =
      '[{"traceId":1234567890123456789,"id":9007199254740993,"timestamp":9007199254740993,"tags":{"n":780177723283783681}}]';
    const [span] = decodeZipkinJson(Buffer.from(body)).spans;
    expect(span).toMatchObject({
      traceId: '1234567890123456789'.padStart(32, '0'),
      spanId: '9007199254740993',
      startTimeNs: 9007199254740993000n,
    });
    expect(span.attributes[0]).toEqual({ key: 'n', value: '780177723283783681' });
  });

  it('cuts a 128-bit span id, and keeps the full id in a warning', () => {
    const id = '1'.repeat(16) + '2'.repeat(16);
    expect(read({ id })).toMatchObject({
      spanId: '2'.repeat(16),
      attributes: [{ value: expect.stringContaining(id) }],
    });
  });

  it('stores a span with no timestamp at a time from its own trace', () => {
    const { spans } = readZipkinJson([
      { traceId: 'a', id: 'c', duration: 2 },
      COMPLETE,
      { traceId: 'f', id: 'c' },
    ]);
    expect(spans.map((span) => [span.startTimeNs, span.endTimeNs])).toEqual([
      [10_000n, 12_000n],
      [10_000n, 15_000n],
      [0n, 0n],
    ]);
  });

  it('reads a list of traces, a lone span and an empty body, but no other format', () => {
    expect(readZipkinJson([[COMPLETE], [COMPLETE]]).spans).toHaveLength(2);
    expect(readZipkinJson(COMPLETE).spans).toHaveLength(1);
    expect(decodeZipkinJson(Buffer.alloc(0)).spans).toEqual([]);
    expect(() => readZipkinJson({ resourceSpans: [] })).toThrow('the spans must be a list');
  });

  it('rejects bad spans one by one', () => {
    const deep = JSON.parse('['.repeat(9999) + ']'.repeat(9999));
    const batch = readZipkinJson([
      { ...COMPLETE, id: 'xyz' },
      7,
      null,
      { ...COMPLETE, tags: { deep } },
      COMPLETE,
    ]);
    expect(batch).toMatchObject({
      spans: [{ name: 'get' }],
      rejectedSpans: 4,
      rejectionReason: expect.stringContaining('"xyz"'),
    });
  });

  it('takes any JSON in any field', () => {
    const fields = fc.constantFrom(
      ...Object.keys(COMPLETE),
      'kind',
      'tags',
      'localEndpoint',
      'annotations',
      'binaryAnnotations',
    );
    const inner = fc.dictionary(
      fc.constantFrom('key', 'value', 'type', 'endpoint', 'timestamp', 'ipv4', 'port'),
      fc.jsonValue(),
    );
    fc.assert(
      fc.property(
        fc.dictionary(fields, fc.oneof(fc.jsonValue(), inner, fc.array(inner)), { maxKeys: 2 }),
        (odd) => {
          const { spans, rejectedSpans } = readZipkinJson([{ ...COMPLETE, ...odd }]);
          expect(spans.length + rejectedSpans).toBe(1);
        },
      ),
    );
  });
});

describe('spans from other formats', () => {
  it('keep their status, scope, events and links through Zipkin’s JSON', () => {
    const attributes = attributesOf({ 'a|b': '"}|1\\', count: 2n, nested: [true, 0.5] });
    const span = makeSpan({
      kind: SpanKind.internal,
      statusCode: StatusCode.ok,
      statusMessage: 'fine',
      traceState: 'a=b',
      scope: { ...newScope(), name: 'http', version: '2' },
      events: [
        { ...newEvent(), timeNs: 5000n, name: 'retry|{"', attributes, droppedAttributesCount: 3 },
      ],
      links: [
        {
          ...newLink(),
          traceId: 'c'.repeat(32),
          spanId: 'd'.repeat(16),
          traceState: 'c=d',
          attributes,
        },
      ],
    });
    expect(readZipkinJson(toZipkinJson([span])).spans).toEqual([span]);
  });

  it('keep every value of a repeated key, and say why they failed', () => {
    const attributes = ['1', '2', '1', '3'].map((value) => ({ key: '__proto__', value }));
    const [{ tags }]: any[] = toZipkinJson([
      makeSpan({ attributes, statusCode: StatusCode.error, statusMessage: 'why' }),
    ]);
    expect(JSON.stringify(tags)).toBe(
      '{"__proto__":"1","__proto__#2":"2","__proto__#3":"3","error":"why"}',
    );
  });

  it('can all be written and read again', () => {
    const essence = ({ traceId, spanId, name, kind, statusCode, events, links }: Span) => [
      traceId,
      spanId,
      name,
      kind,
      statusCode,
      events.length,
      links.length,
    ];
    fc.assert(
      fc.property(spanLists, (spans) => {
        expect(decodeZipkinJson(json(toZipkinJson(spans))).spans.map(essence)).toEqual(
          spans.map(essence),
        );
      }),
    );
  });
});

describe('protobuf', () => {
  it('reads what protobufjs writes as it reads the same in JSON', () => {
    fc.assert(
      fc.property(zipkinSpans, (spans) => {
        expect(decodeZipkinProtobuf(zipkinProtobuf(spans))).toEqual(readZipkinJson(spans));
      }),
    );
  });

  it('shortens an IPv6 address, and loses only the span that is damaged', () => {
    const good = zipkinProtobuf([
      { traceId: '0a', id: '0b', localEndpoint: { ipv6: `2001:0db8${':0000'.repeat(5)}:0001` } },
    ]);
    const batch = decodeZipkinProtobuf(Buffer.concat([Buffer.of(0x0a, 2, 0x0a, 9), good]));
    expect(batch).toMatchObject({
      rejectedSpans: 1,
      spans: [{ resource: { attributes: [{ value: '2001:db8::1' }] } }],
    });
  });
});

it.each([
  ['JSON', json, decodeZipkinJson],
  ['protobuf', zipkinProtobuf, decodeZipkinProtobuf],
])('throws only DecodeError at damaged %s', (_, encode, decode) => {
  fc.assert(
    fc.property(damaged(zipkinSpans.map((spans) => encode(spans))), (bytes) => {
      try {
        for (const { spanId } of decode(bytes).spans) expect(spanId).toMatch(/^[\da-f]{16}$/);
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
      }
    }),
  );
});
