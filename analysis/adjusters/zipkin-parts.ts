import {
  type Resource,
  type Span,
  SpanKind,
  type StatusCode,
  UNNAMED_SERVICE,
} from '../../proto/span';
import {
  ABSENT_KEY,
  absenceTags,
  isShared,
  lacks,
  OPTIONAL_FIELDS,
  type OptionalField,
} from '../../proto/zipkin/conventions';
import { localEndpointOf } from '../../proto/zipkin/endpoints';
import { memoize } from '../aggregate';
import { distinct } from './content-key';
import { byKey } from './sorting';
import { byStart, duplicateIdGroups } from './span-lists';

/** A part is tried against this many spans of its id, which keeps the work linear. */
const MAX_CANDIDATES = 64;

/** A span's parts so far, and what they say about which span it is. */
interface Assembly {
  readonly parts: Span[];
  /** Two parts of one span may leave any of these out, but cannot disagree on one. */
  readonly fields: (string | number | bigint | undefined)[];
  readonly complete: boolean;
  shared: boolean;
}

/**
 * Zipkin lets a span be sent in parts: its start, its end, late tags. A part is a span that lacks a
 * name, a timestamp or a duration, so two complete spans are never merged.
 */
export function mergeZipkinParts(spans: Span[]): Span[] {
  const endpointOf = memoize((resource: Resource) => localEndpointOf(resource)[0]);

  function assemblyOf(span: Span): Assembly {
    const { serviceName, ipv4, ipv6, port } = endpointOf(span.resource);
    const shared = isShared(span);
    const fields = [
      span.kind || (shared ? SpanKind.server : undefined),
      ...[serviceName, ipv4, ipv6, port, span.parentSpanId].map((value) => value || undefined),
      lacks(span, 'timestamp') ? undefined : span.startTimeNs,
      lacks(span, 'duration') ? undefined : span.endTimeNs - span.startTimeNs,
    ];
    const complete = !OPTIONAL_FIELDS.some((field) => lacks(span, field));
    return { parts: [span], fields, complete, shared };
  }

  const replaced = new Set<Span>();
  const joined: Span[] = [];
  for (const group of duplicateIdGroups(spans)) {
    for (const { parts } of assemble(group.sort(byStart).map(assemblyOf))) {
      if (parts.length === 1) continue;
      for (const part of parts) replaced.add(part);
      joined.push(joinParts(parts));
    }
  }
  return joined.length === 0 ? spans : spans.filter((span) => !replaced.has(span)).concat(joined);
}

function assemble(pieces: Assembly[]): Assembly[] {
  // Those that say the most go first, so that a vague part has every span to choose from.
  const rank = ({ complete, fields }: Assembly): number =>
    complete ? 0 : 1 + fields.filter((value) => value === undefined).length;
  const assemblies: Assembly[] = [];
  for (const piece of pieces.sort((a, b) => rank(a) - rank(b))) {
    const fitting = piece.complete
      ? []
      : assemblies.slice(0, MAX_CANDIDATES).filter((each) => agree(each, piece));
    // Senders often forget the flag on a late part, so it only decides between two that fit.
    const target = fitting.find(({ shared }) => shared === piece.shared) ?? fitting[0];
    if (!target) {
      assemblies.push(piece);
      continue;
    }
    target.parts.push(piece.parts[0]);
    target.shared ||= piece.shared;
    for (const [at, value] of piece.fields.entries()) target.fields[at] ??= value;
  }
  return assemblies;
}

function agree(a: Assembly, b: Assembly): boolean {
  return a.fields.every(
    (value, at) => value === undefined || b.fields[at] === undefined || value === b.fields[at],
  );
}

/** Holds each name that a part had and the whole span has not. */
const OTHER_NAME_KEY = 'zipkin.other_name';

/** The annotation with which a tracer ends a span whose start it has already sent. */
const END_ANNOTATIONS = new Map<SpanKind, string>([
  [SpanKind.client, 'cr'],
  [SpanKind.server, 'ss'],
]);

/** One span with all that its parts say. Where only one value fits, the earlier part's wins. */
function joinParts(parts: readonly Span[]): Span {
  const having = (field: OptionalField) => parts.filter((part) => !lacks(part, field));
  const [named, [started], [measured]] = [having('name'), having('timestamp'), having('duration')];
  const span = { ...parts[0], resource: joinResources(parts) };
  for (const part of parts) {
    span.parentSpanId ||= part.parentSpanId;
    span.kind ||= part.kind;
    span.traceState ||= part.traceState;
    span.statusMessage ||= part.statusMessage;
    span.statusCode = Math.max(span.statusCode, part.statusCode) as StatusCode;
    span.flags = (span.flags | part.flags) >>> 0;
    if (span.scope.name === '') span.scope = part.scope;
  }
  span.name = (named[0] ?? span).name;
  span.events = distinct(parts.flatMap(({ events }) => events));
  span.links = distinct(parts.flatMap(({ links }) => links));

  span.startTimeNs = (started ?? span).startTimeNs;
  const endAnnotation = span.events.find(
    ({ name, timeNs }) =>
      started && name === END_ANNOTATIONS.get(span.kind) && timeNs >= span.startTimeNs,
  );
  span.endTimeNs = measured
    ? span.startTimeNs + measured.endTimeNs - measured.startTimeNs
    : (endAnnotation?.timeNs ?? span.startTimeNs);

  const known = { name: named[0], timestamp: started, duration: measured ?? endAnnotation };
  span.attributes = distinct([
    ...parts.flatMap(({ attributes }) => attributes).filter(({ key }) => key !== ABSENT_KEY),
    ...named
      .filter(({ name }) => name !== span.name)
      .map(({ name }) => ({ key: OTHER_NAME_KEY, value: name })),
    ...absenceTags((field) => !known[field]),
  ]).sort(byKey);
  return span;
}

function joinResources(parts: readonly Span[]): Resource {
  const resources = [...new Set(parts.map(({ resource }) => resource))];
  if (resources.length === 1) return resources[0];
  return {
    ...(resources.find(({ serviceName }) => serviceName !== UNNAMED_SERVICE) ?? resources[0]),
    attributes: distinct(resources.flatMap(({ attributes }) => attributes)).sort(byKey),
  };
}
