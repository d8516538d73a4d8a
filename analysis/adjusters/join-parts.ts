import { newResource, type Resource, type Span, SpanKind, type StatusCode } from '../../proto/span';
import { ABSENT_KEY, absenceTags, lacks, type OptionalField } from '../../proto/zipkin/conventions';
import { distinct } from './content-key';
import { byKey } from './tag-order';

/** Holds each name that a part had and the whole span has not. */
const OTHER_NAME_KEY = 'zipkin.other_name';

/** The annotation with which a tracer ends a span whose start it has already sent. */
const END_MARKS = new Map<SpanKind, string>([
  [SpanKind.client, 'cr'],
  [SpanKind.server, 'ss'],
]);

/** One span with all that its parts say. Where only one value fits, the earlier part's wins. */
export function joinParts(parts: readonly Span[]): Span {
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
  const endMark = span.events.find(
    ({ name, timeNs }) =>
      started && name === END_MARKS.get(span.kind) && timeNs >= span.startTimeNs,
  );
  span.endTimeNs = measured
    ? span.startTimeNs + measured.endTimeNs - measured.startTimeNs
    : (endMark?.timeNs ?? span.startTimeNs);

  const known = { name: named[0], timestamp: started, duration: measured ?? endMark };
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
  const unnamed = newResource().serviceName;
  return {
    ...(resources.find(({ serviceName }) => serviceName !== unnamed) ?? resources[0]),
    attributes: distinct(resources.flatMap(({ attributes }) => attributes)).sort(byKey),
  };
}
