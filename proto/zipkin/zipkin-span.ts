import { type Attribute, SPAN_KIND_NAMES, SpanKind } from '../span';

/** What is absent is empty or 0, as in Zipkin's own protobuf. */
export interface Endpoint {
  serviceName: string;
  ipv4: string;
  ipv6: string;
  port: number;
}

export const NO_ENDPOINT: Readonly<Endpoint> = { serviceName: '', ipv4: '', ipv6: '', port: 0 };

export interface Annotation {
  timestampUs: bigint;
  value: string;
}

/** The fields that both versions of Zipkin's span share. */
export interface SpanHead {
  /** Each id is 32 hex digits or empty: some proxies use a 128-bit trace id as the root's id. */
  traceId: string;
  id: string;
  parentId: string;
  name: string;
  /** For this and the duration, 0 means absent. */
  timestampUs: bigint;
  durationUs: bigint;
  debug: boolean;
}

/** A span of version 2, whichever way it was encoded. */
export interface ZipkinSpan extends SpanHead {
  kind: SpanKind;
  /** What was sent as its kind, if that is none. */
  unknownKind?: string | number;
  local: Readonly<Endpoint>;
  remote: Readonly<Endpoint>;
  annotations: Annotation[];
  tags: Attribute[];
  shared: boolean;
}

/** A span of version 1. It can hold both ends of a call, so each item names its own host. */
export interface V1Span extends SpanHead {
  annotations: (Annotation & Hosted)[];
  binaryAnnotations: (Attribute & Hosted)[];
}

interface Hosted {
  host: Readonly<Endpoint> | undefined;
}

/** Indexed by Zipkin's number for a kind. */
const KINDS = [
  SpanKind.unspecified,
  SpanKind.client,
  SpanKind.server,
  SpanKind.producer,
  SpanKind.consumer,
] as const;

export function newHead(): SpanHead {
  return {
    traceId: '',
    id: '',
    parentId: '',
    name: '',
    timestampUs: 0n,
    durationUs: 0n,
    debug: false,
  };
}

export function newZipkinSpan(head: SpanHead): ZipkinSpan {
  return {
    traceId: head.traceId,
    id: head.id,
    parentId: head.parentId,
    name: head.name,
    timestampUs: head.timestampUs,
    durationUs: head.durationUs,
    debug: head.debug,
    kind: SpanKind.unspecified,
    local: NO_ENDPOINT,
    remote: NO_ENDPOINT,
    annotations: [],
    tags: [],
    shared: false,
  };
}

/** From a name in any case, or from Zipkin's number. */
export function setKind(span: ZipkinSpan, sent: string | number): void {
  const name = String(sent)
    .toLowerCase()
    .replace(/^(?:span_kind_)?unspecified$/, '');
  const named = (SPAN_KIND_NAMES as readonly string[]).indexOf(name);
  const kind = named >= 0 ? (named as SpanKind) : KINDS[Number(sent)];
  if (kind === undefined) span.unknownKind = sent;
  else span.kind = kind;
}
