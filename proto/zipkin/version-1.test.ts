import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { damaged, spanIds, texts, traceIds } from '../../test/support/arbitraries';
import { referenceWrite, structs } from '../../test/support/reference-thrift';
import { zipkinDatagram, zipkinThriftList } from '../../test/support/reference-zipkin';
import { DecodeError } from '../decode-error';
import { readZipkinJson } from './json-decoder';
import { toZipkinJson } from './json-encoder';
import { decodeZipkinDatagram, decodeZipkinThrift } from './thrift-decoder';

const HEAD = { traceId: '000000000000000a', id: '000000000000000b', name: 'get' };
const web = { serviceName: 'web', ipv4: '192.168.0.1' };
const api = { serviceName: 'api', port: 50_000 };
const at = (value: string, timestamp: number, endpoint: object) => ({ value, timestamp, endpoint });
const tag = (key: string, value: unknown, endpoint?: object) => ({ key, value, endpoint });

describe('a span of version 1', () => {
  it.each<[string, object, object[]]>([
    [
      'both ends of a call',
      {
        annotations: [
          at('cs', 10, web),
          at('sr', 12, api),
          at('miss', 13, api),
          at('ss', 15, api),
          at('cr', 20, web),
        ],
        binaryAnnotations: [
          tag('sa', true, api),
          tag('ca', true, web),
          tag('rows', '3', api),
          tag('url', '/'),
        ],
      },
      [
        {
          kind: 'CLIENT',
          timestamp: 10,
          duration: 10,
          localEndpoint: web,
          remoteEndpoint: api,
          tags: { url: '/' },
        },
        {
          kind: 'SERVER',
          timestamp: 12,
          duration: 3,
          localEndpoint: api,
          remoteEndpoint: web,
          tags: { rows: '3' },
          annotations: [{ timestamp: 13, value: 'miss' }],
          shared: true,
        },
      ],
    ],
    [
      'a server that owns its span, with an annotation that its times do not repeat',
      { timestamp: 9, duration: 6, annotations: [at('sr', 12, api), at('ss', 15, api)] },
      [
        {
          kind: 'SERVER',
          timestamp: 9,
          duration: 6,
          localEndpoint: api,
          annotations: [{ timestamp: 12, value: 'sr' }],
        },
      ],
    ],
    [
      'Finagle’s addresses',
      {
        annotations: [at('sr', 12, api)],
        binaryAnnotations: [tag('ca', true, { ...api, port: 7 }), tag('sa', true, api)],
      },
      [
        {
          kind: 'SERVER',
          timestamp: 12,
          localEndpoint: api,
          remoteEndpoint: { port: 7 },
          tags: { sa: 'api port 50000' },
          shared: true,
        },
      ],
    ],
    [
      'a message',
      {
        annotations: [at('ms', 10, web), at('ws', 11, web), at('mr', 30, api)],
        binaryAnnotations: [tag('ma', true, { serviceName: 'kafka' })],
      },
      [
        {
          kind: 'PRODUCER',
          timestamp: 10,
          duration: 1,
          localEndpoint: web,
          remoteEndpoint: { serviceName: 'kafka' },
        },
        {
          kind: 'CONSUMER',
          timestamp: 30,
          localEndpoint: api,
          remoteEndpoint: { serviceName: 'kafka' },
          shared: true,
        },
      ],
    ],
    [
      'local work',
      { timestamp: 5, duration: 1, binaryAnnotations: [tag('lc', '', web)] },
      [{ timestamp: 5, duration: 1, localEndpoint: web }],
    ],
    [
      'only an end',
      { annotations: [at('cr', 20, web)] },
      [{ kind: 'CLIENT', localEndpoint: web, annotations: [{ timestamp: 20, value: 'cr' }] }],
    ],
  ])('can hold %s', (_, fields, expected) => {
    expect(toZipkinJson(readZipkinJson([{ ...HEAD, ...fields }]).spans)).toEqual(
      expected.map((span) => ({ ...HEAD, ...span })),
    );
  });

  it.each([
    [0, '00', false, 'BOOL', false],
    [1, 'cafe', Uint8Array.of(0xca, 0xfe), 'BYTES', 'yv4='],
    [2, 'fffe', -2n, 'I16', -2],
    [3, '000000c8', 200n, 'I32', '200'],
    [4, '7fffffffffffffff', 2n ** 63n - 1n, 'I64', '9223372036854775807'],
    [5, '4000000000000000', 2, 'DOUBLE', 2],
  ])('keeps the type of a value of type %i', (code, hex, expected, type, value) => {
    const thrift = zipkinThriftList([
      { ...HEAD, binaryAnnotations: [tag('k', [code, Buffer.from(hex, 'hex')])] },
    ]);
    expect(decodeZipkinThrift(thrift).spans[0].attributes[0].value).toEqual(expected);
    const json = [{ ...HEAD, binaryAnnotations: [{ key: 'k', type, value }] }];
    expect(readZipkinJson(json).spans[0].attributes[0].value).toEqual(expected);
  });
});

describe('Thrift', () => {
  const times = fc.integer({ min: 1, max: 2 ** 52 });
  const endpoint = fc.constantFrom(
    web,
    api,
    { ipv6: '2001:1db8:1111:2222:3333:4444:5555:6666' },
    undefined,
  );
  const marks = fc.constantFrom('cs', 'cr', 'sr', 'ss', 'ms', 'mr', 'ws', 'wr');
  const keys = fc.oneof(
    fc.constantFrom('ca', 'sa', 'ma', 'lc', 'error'),
    texts.map((text) => `k${text}`),
  );
  const lists = fc.array(
    fc.record(
      {
        traceId: traceIds,
        id: spanIds,
        parentId: spanIds,
        name: texts,
        timestamp: times,
        duration: times,
        debug: fc.boolean(),
        annotations: fc.array(
          fc.record({ timestamp: times, value: fc.oneof(marks, texts), endpoint }),
          { maxLength: 5 },
        ),
        binaryAnnotations: fc.array(
          fc.record({ key: keys, value: fc.oneof(texts, fc.constant(true)), endpoint }),
          { maxLength: 4 },
        ),
      },
      { requiredKeys: ['traceId', 'id', 'binaryAnnotations'] },
    ),
    { maxLength: 3 },
  );
  const CODECS = [
    ['a body', zipkinThriftList, decodeZipkinThrift],
    [
      'a binary datagram',
      (spans: object[]) => zipkinDatagram('binary', spans),
      decodeZipkinDatagram,
    ],
    [
      'a compact datagram',
      (spans: object[]) => zipkinDatagram('compact', spans),
      decodeZipkinDatagram,
    ],
  ] as const;

  it.each(CODECS)(
    'reads %s from the thrift package as it reads the same in JSON',
    (_, encode, decode) => {
      fc.assert(
        fc.property(lists, (spans) => {
          expect(decode(encode(spans))).toEqual(readZipkinJson(spans));
        }),
      );
    },
  );

  it.each(CODECS)('throws only DecodeError when %s is damaged', (_, encode, decode) => {
    fc.assert(
      fc.property(damaged(lists.map((spans) => encode(spans))), (bytes) => {
        try {
          for (const { traceId } of decode(bytes).spans) expect(traceId).toMatch(/^[\da-f]{32}$/);
        } catch (error) {
          expect(error).toBeInstanceOf(DecodeError);
        }
      }),
    );
  });

  it('refuses a false count and bytes after the end, and rejects only the span with no id', () => {
    expect(() => decodeZipkinThrift(Buffer.from('0c02000000', 'hex'))).toThrow(
      /33554432 is declared/,
    );
    expect(() =>
      decodeZipkinThrift(Buffer.concat([zipkinThriftList([HEAD]), Buffer.of(0)])),
    ).toThrow(/1 bytes follow/);
    expect(decodeZipkinThrift(zipkinThriftList([{ ...HEAD, id: '0' }, HEAD]))).toMatchObject({
      rejectedSpans: 1,
      spans: [{ name: 'get' }],
    });
  });

  it('takes a Jaeger batch that was sent to Zipkin’s port', () => {
    const batch = { 2: structs([{ 1: ['i64', 1n], 3: ['i64', 2n] }]) };
    expect(
      decodeZipkinDatagram(referenceWrite('compact', { 1: ['struct', batch] }, 'emitBatch')).spans,
    ).toHaveLength(1);
  });
});
