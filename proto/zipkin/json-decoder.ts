import type { DecodedBatch } from '../decoded-batch';
import {
  idOf,
  type JsonObject,
  listOf,
  microsecondsOf,
  objectOf,
  textOf,
  valueOfJson,
} from '../json/json-values';
import { parseJson } from '../json/parse-json';
import type { Value } from '../span';
import { valueText } from '../value-text';
import { ipv4Text } from './endpoints';
import { fromV1 } from './from-v1';
import { BatchBuilder } from './to-model';
import {
  type Annotation,
  type Endpoint,
  NO_ENDPOINT,
  newZipkinSpan,
  type SpanHead,
  setKind,
  type V1Span,
  type ZipkinSpan,
} from './zipkin-span';

export function decodeZipkinJson(body: Uint8Array): DecodedBatch {
  return readZipkinJson(body.length === 0 ? [] : parseJson(body));
}

/**
 * Reads a parsed list of spans, each of either version. It also accepts a single span, and a list
 * of traces, which Zipkin's search returns.
 */
export function readZipkinJson(spans: unknown): DecodedBatch {
  const alone = typeof spans === 'object' && spans !== null && 'traceId' in spans;
  const builder = new BatchBuilder();
  for (const item of alone ? [spans] : listOf(spans, 'the spans').flat()) {
    builder.batch.attempt(() => {
      const json = objectOf(item, 'a span');
      builder.add(isV1(json) ? fromV1(readV1(json)) : [readV2(json)]);
    });
  }
  return builder.finish();
}

function isV1(json: JsonObject): boolean {
  if (json.localEndpoint || json.remoteEndpoint || json.kind || json.tags) return false;
  return (
    Boolean(json.binaryAnnotations) ||
    listOf(json.annotations, 'annotations').some((item) => objectOf(item, 'an annotation').endpoint)
  );
}

function readHead(json: JsonObject): SpanHead {
  return {
    traceId: idOf(json.traceId, 'traceId', 16),
    id: idOf(json.id, 'id', 16),
    parentId: idOf(json.parentId, 'parentId', 16),
    name: textOf(json.name, 'name'),
    timestampUs: microsecondsOf(json.timestamp, 'timestamp'),
    durationUs: microsecondsOf(json.duration, 'duration'),
    debug: isTrue(json.debug),
  };
}

function readV2(json: JsonObject): ZipkinSpan {
  const span = newZipkinSpan(readHead(json));
  setKind(span, textOf(json.kind, 'kind'));
  span.shared = isTrue(json.shared);
  span.local = endpointOf(json.localEndpoint) ?? NO_ENDPOINT;
  span.remote = endpointOf(json.remoteEndpoint) ?? NO_ENDPOINT;
  span.annotations = listOf(json.annotations, 'annotations').map(annotationOf);
  for (const [key, value] of Object.entries(mapOf(json.tags, 'tags'))) {
    if (value === null || value === undefined) continue;
    span.tags.push({ key: key.toWellFormed(), value: valueText(valueOfJson(value)) });
  }
  for (const item of listOf(json.binaryAnnotations, 'binaryAnnotations')) {
    const { key, value } = binaryAnnotationOf(item);
    span.tags.push({ key, value });
  }
  return span;
}

function readV1(json: JsonObject): V1Span {
  return {
    ...readHead(json),
    annotations: listOf(json.annotations, 'annotations').map((item) => ({
      ...annotationOf(item),
      host: endpointOf(objectOf(item, 'an annotation').endpoint),
    })),
    binaryAnnotations: listOf(json.binaryAnnotations, 'binaryAnnotations').map(binaryAnnotationOf),
  };
}

function annotationOf(item: unknown): Annotation {
  const { timestamp, value } = objectOf(item, 'an annotation');
  return {
    timestampUs: microsecondsOf(timestamp, "an annotation's timestamp"),
    value: valueText(valueOfJson(value)),
  };
}

function binaryAnnotationOf(item: unknown): V1Span['binaryAnnotations'][number] {
  const { key, value, type, endpoint } = objectOf(item, 'a binary annotation');
  return {
    key: textOf(key, "a binary annotation's key"),
    value: typed(valueOfJson(value ?? ''), type),
    host: endpointOf(endpoint),
  };
}

/** A value that is not of its declared type stays as it was sent. */
function typed(value: Value, type: unknown): Value {
  if (type === 'DOUBLE' && typeof value === 'bigint') return Number(value);
  if (typeof value !== 'string') return value;
  if (type === 'BYTES' && /^[\w+/-]*={0,2}$/.test(value)) {
    return new Uint8Array(Buffer.from(value, 'base64'));
  }
  const integer =
    (type === 'I16' || type === 'I32' || type === 'I64') && /^-?\d{1,19}$/.test(value);
  return integer && BigInt.asIntN(64, BigInt(value)) === BigInt(value) ? BigInt(value) : value;
}

function endpointOf(value: unknown): Endpoint | undefined {
  const json = mapOf(value, 'an endpoint');
  const port = Number(textOf(json.port, 'port'));
  const endpoint = {
    serviceName: textOf(json.serviceName, 'serviceName'),
    ipv4: typeof json.ipv4 === 'number' ? ipv4Text(json.ipv4) : textOf(json.ipv4, 'ipv4'),
    ipv6: textOf(json.ipv6, 'ipv6'),
    // Thrift's port is signed, and some senders carry that over. -1 is Java's "no port".
    port:
      Number.isInteger(port) && port >= -0x8000 && port <= 0xffff && port !== -1
        ? port & 0xffff
        : 0,
  };
  return Object.values(endpoint).some(Boolean) ? endpoint : undefined;
}

/** PHP and Lua write an empty map as `[]`. */
function mapOf(value: unknown, name: string): JsonObject {
  return objectOf(Array.isArray(value) && value.length === 0 ? null : value, name);
}

function isTrue(value: unknown): boolean {
  return value === true || value === 'true' || value === 1 || value === '1';
}
