import { SpanKind } from '../span';
import { valueText } from '../value-text';
import {
  type Endpoint,
  NO_ENDPOINT,
  newZipkinSpan,
  type V1Span,
  type ZipkinSpan,
} from './zipkin-span';

type V1Annotation = V1Span['annotations'][number];
type V1Tag = V1Span['binaryAnnotations'][number];

/**
 * Version 1 has no kinds: an annotation from `marks` shows each, and the tag `peer` holds the other
 * side's address. Of the kinds in one span, the first in this list owns its timestamp and duration.
 */
const ROLES = [
  { kind: SpanKind.client, marks: ['cs', 'cr'], begin: 'cs', end: 'cr', peer: 'sa' },
  { kind: SpanKind.server, marks: ['sr', 'ss'], begin: 'sr', end: 'ss', peer: 'ca' },
  { kind: SpanKind.producer, marks: ['ms'], begin: 'ms', end: 'ws', peer: 'ma' },
  { kind: SpanKind.consumer, marks: ['mr'], begin: 'wr', end: 'mr', peer: 'ma' },
];
type Role = (typeof ROLES)[number];

/** One span for each end of the call that the source holds; four at most. */
export function fromV1(source: V1Span): ZipkinSpan[] {
  const spans: ZipkinSpan[] = [];
  const used = new Set<V1Annotation | V1Tag>();
  for (const role of ROLES) {
    const marks = source.annotations.filter(({ value }) => role.marks.includes(value));
    if (marks.length === 0) continue;
    const span = newZipkinSpan(source);
    span.kind = role.kind;
    span.local = marks.find(({ host }) => host)?.host ?? NO_ENDPOINT;
    if (spans.length > 0) span.timestampUs = span.durationUs = 0n;
    // A server says that the span is the client's by leaving its timestamp out.
    span.shared =
      role.kind === SpanKind.server
        ? span.timestampUs === 0n
        : role.kind === SpanKind.consumer && spans.length > 0;
    takeTimes(span, role, source, used);
    takePeer(span, role.peer, source, used);
    spans.push(span);
  }
  if (spans.length === 0) spans.push(localSpan(source, used));

  for (const annotation of source.annotations) {
    if (!used.has(annotation)) ownerOf(annotation.host, spans).annotations.push(annotation);
  }
  for (const tag of source.binaryAnnotations) {
    // An empty "lc" is there only to name the host.
    if (used.has(tag) || (tag.key === 'lc' && tag.value === '')) continue;
    const value = isAddress(tag) ? describe(tag.host) : tag.value;
    ownerOf(tag.host, spans).tags.push({ key: tag.key, value });
  }
  return spans;
}

/** An annotation is dropped only when the span's start or end has the same time. */
function takeTimes(span: ZipkinSpan, role: Role, { annotations }: V1Span, used: Set<object>): void {
  const begin = annotations.find(({ value }) => value === role.begin);
  const end = annotations.find(({ value }) => value === role.end);
  span.timestampUs ||= begin?.timestampUs ?? 0n;
  if (end?.timestampUs) {
    // A message arrives in an instant, while a lone "cr" or "ss" ends a span sent earlier.
    if (span.durationUs !== 0n || role.kind === SpanKind.consumer) {
      span.timestampUs ||= end.timestampUs - span.durationUs;
    }
    if (span.timestampUs !== 0n) span.durationUs ||= end.timestampUs - span.timestampUs;
  }
  if (begin?.timestampUs === span.timestampUs) used.add(begin);
  if (end?.timestampUs === span.timestampUs + span.durationUs) used.add(end);
}

function takePeer(span: ZipkinSpan, key: string, source: V1Span, used: Set<object>): void {
  const address = source.binaryAnnotations.find((tag) => tag.key === key && isAddress(tag));
  if (!address?.host) return;
  used.add(address);
  // Finagle gives a client's socket the server's own name, which would show as a call to itself.
  const misnamed = key === 'ca' && address.host.serviceName === span.local.serviceName;
  span.remote = misnamed ? { ...address.host, serviceName: '' } : address.host;
}

function localSpan(source: V1Span, used: Set<object>): ZipkinSpan {
  const span = newZipkinSpan(source);
  const tags = source.binaryAnnotations;
  takePeer(span, 'sa', source, used);
  const hosted =
    tags.find(({ key, host }) => key === 'lc' && host) ??
    source.annotations.find(({ host }) => host) ??
    tags.find((tag) => tag.host && !isAddress(tag)) ??
    // When "sa" names the server, the client in "ca" recorded the span.
    tags.find(({ key, host }) => key === 'ca' && host && span.remote !== NO_ENDPOINT);
  span.local = hosted?.host ?? NO_ENDPOINT;
  if (span.remote === NO_ENDPOINT) takePeer(span, 'ca', source, used);
  return span;
}

function ownerOf(host: Endpoint | undefined, spans: readonly ZipkinSpan[]): ZipkinSpan {
  if (!host || spans.length === 1) return spans[0];
  const named = spans.filter(({ local }) => local.serviceName === host.serviceName);
  const exact = named.find(
    ({ local }) => local.ipv4 === host.ipv4 && local.ipv6 === host.ipv6 && local.port === host.port,
  );
  return exact ?? named[0] ?? spans[0];
}

function isAddress(tag: V1Tag): tag is V1Tag & { host: Endpoint } {
  const marked = ROLES.some(({ peer }) => peer === tag.key) && tag.host !== undefined;
  return marked && ['true', '1'].includes(valueText(tag.value));
}

function describe({ serviceName, ipv4, ipv6, port }: Endpoint): string {
  return [serviceName, ipv4, ipv6, port && `port ${port}`].filter(Boolean).join(' ');
}
