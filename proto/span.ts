/**
 * The one span model. It is shaped like OTLP, which can express everything that Jaeger and Zipkin
 * can; the other formats are mapped to and from it at the edges.
 */

/** A `bigint` is a 64-bit integer, a `number` is a double, and `null` is OTLP's empty value. */
export type Value = string | boolean | bigint | number | Uint8Array | null | Value[] | ValueMap;

export interface ValueMap {
  readonly entries: Attribute[];
}

/** Attributes are kept in lists, not maps: Jaeger allows a key to repeat. */
export interface Attribute {
  readonly key: string;
  readonly value: Value;
}

export const SpanKind = {
  unspecified: 0,
  internal: 1,
  server: 2,
  client: 3,
  producer: 4,
  consumer: 5,
} as const;
export type SpanKind = (typeof SpanKind)[keyof typeof SpanKind];

/** Indexed by `SpanKind`. */
export const SPAN_KIND_NAMES = [
  '',
  'internal',
  'server',
  'client',
  'producer',
  'consumer',
] as const;

export const StatusCode = { unset: 0, ok: 1, error: 2 } as const;
export type StatusCode = (typeof StatusCode)[keyof typeof StatusCode];

/** The process that made a span. The spans of a batch share one object. */
export interface Resource {
  serviceName: string;
  /** Everything but `service.name`. */
  attributes: Attribute[];
  droppedAttributesCount: number;
  schemaUrl: string;
}

/** The library that made a span. Shared between spans, like a resource. */
export interface Scope {
  name: string;
  version: string;
  attributes: Attribute[];
  droppedAttributesCount: number;
  schemaUrl: string;
}

export interface SpanEvent {
  timeNs: bigint;
  name: string;
  attributes: Attribute[];
  droppedAttributesCount: number;
}

export interface Link {
  traceId: string;
  spanId: string;
  traceState: string;
  flags: number;
  attributes: Attribute[];
  droppedAttributesCount: number;
}

export interface Span {
  resource: Resource;
  scope: Scope;
  /** 32 lower-case hex digits. */
  traceId: string;
  /** 16 lower-case hex digits. Not unique in a trace: both ends of a call may share one. */
  spanId: string;
  /** Like `spanId`; empty for a root. */
  parentSpanId: string;
  traceState: string;
  /** OTLP's flags: the low byte holds the W3C trace flags. */
  flags: number;
  name: string;
  kind: SpanKind;
  /** Times count from the Unix epoch, and fit an unsigned 64-bit integer. */
  startTimeNs: bigint;
  endTimeNs: bigint;
  attributes: Attribute[];
  events: SpanEvent[];
  links: Link[];
  statusCode: StatusCode;
  statusMessage: string;
  droppedAttributesCount: number;
  droppedEventsCount: number;
  droppedLinksCount: number;
}

/** How deep arrays and maps may nest in a value, in any format. A collector's limit is lower. */
export const MAX_NESTING = 100;

/** Used when the sender names no service. Jaeger shows the same placeholder. */
export const UNNAMED_SERVICE = 'missing-service-name';

export function newResource(serviceName = UNNAMED_SERVICE, attributes: Attribute[] = []): Resource {
  return { serviceName, attributes, droppedAttributesCount: 0, schemaUrl: '' };
}

export function newScope(name = '', version = ''): Scope {
  return { name, version, attributes: [], droppedAttributesCount: 0, schemaUrl: '' };
}

export function newEvent(): SpanEvent {
  return { timeNs: 0n, name: '', attributes: [], droppedAttributesCount: 0 };
}

export function newLink(traceId = '', spanId = ''): Link {
  return { traceId, spanId, traceState: '', flags: 0, attributes: [], droppedAttributesCount: 0 };
}

/** Every decoder starts from here, so that all spans have one shape for the JIT. */
export function newSpan(resource: Resource, scope: Scope): Span {
  return {
    resource,
    scope,
    traceId: '',
    spanId: '',
    parentSpanId: '',
    traceState: '',
    flags: 0,
    name: '',
    kind: SpanKind.unspecified,
    startTimeNs: 0n,
    endTimeNs: 0n,
    attributes: [],
    events: [],
    links: [],
    statusCode: StatusCode.unset,
    statusMessage: '',
    droppedAttributesCount: 0,
    droppedEventsCount: 0,
    droppedLinksCount: 0,
  };
}

export function startUs(span: Span): number {
  return Number(span.startTimeNs / 1000n);
}

export function durationUs(span: Span): number {
  return Number((span.endTimeNs - span.startTimeNs) / 1000n);
}

export function eventTimeUs(event: SpanEvent): number {
  return Number(event.timeNs / 1000n);
}

/** The latest time that a store must hold: 2^53 microseconds after 1970, in the year 2255. */
export const LATEST_TIME_NS = BigInt(Number.MAX_SAFE_INTEGER) * 1000n;
