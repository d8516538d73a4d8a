import { Root } from 'protobufjs';
import { referenceWrite, structs, type ThriftStruct, text } from './reference-thrift';

const message = (fields: Record<string, [id: number, type: string, more?: object]>) => ({
  fields: Object.fromEntries(
    Object.entries(fields).map(([name, [id, type, more]]) => [name, { id, type, ...more }]),
  ),
});

const LIST_OF_SPANS = Root.fromJSON({
  nested: {
    List: message({ spans: [1, 'Span', { rule: 'repeated' }] }),
    Span: message({
      traceId: [1, 'bytes'],
      parentId: [2, 'bytes'],
      id: [3, 'bytes'],
      kind: [4, 'int32'],
      name: [5, 'string'],
      timestamp: [6, 'fixed64'],
      duration: [7, 'uint64'],
      localEndpoint: [8, 'Endpoint'],
      remoteEndpoint: [9, 'Endpoint'],
      annotations: [10, 'Annotation', { rule: 'repeated' }],
      tags: [11, 'string', { keyType: 'string' }],
      debug: [12, 'bool'],
      shared: [13, 'bool'],
    }),
    Endpoint: message({
      serviceName: [1, 'string'],
      ipv4: [2, 'bytes'],
      ipv6: [3, 'bytes'],
      port: [4, 'int32'],
    }),
    Annotation: message({ timestamp: [1, 'fixed64'], value: [2, 'string'] }),
  },
}).lookupType('List');

const hex = (digits?: string) => digits && Buffer.from(digits, 'hex');

/** Spans as in Zipkin's JSON, written by `protobufjs`. An IPv6 address must have all eight groups. */
export function zipkinProtobuf(spans: any[]): Uint8Array {
  const endpoint = (json: any) =>
    json && {
      ...json,
      ipv4: json.ipv4 && Buffer.from(json.ipv4.split('.').map(Number)),
      ipv6: hex(json.ipv6?.replaceAll(':', '')),
    };
  return LIST_OF_SPANS.encode({
    spans: spans.map((span) => ({
      ...span,
      traceId: hex(span.traceId),
      parentId: hex(span.parentId),
      id: hex(span.id),
      kind: span.kind && ['CLIENT', 'SERVER', 'PRODUCER', 'CONSUMER'].indexOf(span.kind) + 1,
      localEndpoint: endpoint(span.localEndpoint),
      remoteEndpoint: endpoint(span.remoteEndpoint),
    })),
  }).finish();
}

/** A span as in the JSON of version 1. A value is text, `true`, or its Thrift type and bytes. */
export function zipkinStruct(span: any): ThriftStruct {
  const id = (digits: string) => ['i64', BigInt.asIntN(64, BigInt(`0x${digits}`))];
  const host = (field: number, json: any) =>
    json && {
      [field]: [
        'struct',
        {
          1: ['i32', json.ipv4 ? Buffer.from(json.ipv4.split('.').map(Number)).readInt32BE() : 0],
          2: ['i16', ((json.port ?? 0) << 16) >> 16],
          3: text(json.serviceName ?? ''),
          ...(json.ipv6 && { 4: ['string', hex(json.ipv6.replaceAll(':', ''))] }),
        },
      ],
    };
  const tag = ({ key, value, endpoint }: any) => {
    const plain = value === true ? [0, Buffer.of(1)] : [6, Buffer.from(String(value))];
    const [type, bytes] = Array.isArray(value) ? value : plain;
    return { 1: text(key), 2: ['string', bytes], 3: ['i32', type], ...host(4, endpoint) };
  };
  const annotation = ({ timestamp, value, endpoint }: any) => ({
    1: ['i64', BigInt(timestamp)],
    2: text(value),
    ...host(3, endpoint),
  });
  return {
    1: id(span.traceId.slice(-16)),
    3: text(span.name ?? ''),
    4: id(span.id),
    ...(span.parentId && { 5: id(span.parentId) }),
    6: structs((span.annotations ?? []).map(annotation)),
    8: structs((span.binaryAnnotations ?? []).map(tag)),
    9: ['bool', span.debug ?? false],
    ...(span.timestamp && { 10: ['i64', BigInt(span.timestamp)] }),
    ...(span.duration && { 11: ['i64', BigInt(span.duration)] }),
    ...(span.traceId.length > 16 && { 12: id(span.traceId.slice(0, 16)) }),
  };
}

export function zipkinDatagram(protocol: 'binary' | 'compact', spans: any[]): Buffer {
  return referenceWrite(protocol, { 1: structs(spans.map(zipkinStruct)) }, 'emitZipkinBatch');
}

/** A bare list: a struct's only field, less its header and the byte that ends the struct. */
export function zipkinThriftList(spans: any[]): Buffer {
  return referenceWrite('binary', { 1: structs(spans.map(zipkinStruct)) }).subarray(3, -1);
}
