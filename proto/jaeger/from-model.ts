import { type Attribute, SPAN_KIND_NAMES, type Span, type SpanEvent, StatusCode } from '../span';
import { valueText } from '../value-text';
import { WARNING_KEY } from '../warnings';
import {
  ERROR_TAG,
  EVENT_FIELD,
  JAEGER_FLAGS_KEY,
  KIND_TAG,
  REFERENCE_TYPE_KEY,
  type Reference,
  SCOPE_NAME_TAG,
  SCOPE_VERSION_TAG,
  STATUS_CODE_TAG,
  STATUS_MESSAGE_TAG,
  TRACE_STATE_TAG,
} from './conventions';

/** The tags that represent a span's scope, kind, status and trace state. */
export function fieldTags(span: FieldsOfSpan): Attribute[] {
  const tags: Attribute[] = [];
  const addText = (key: string, value: string): void => {
    if (value !== '') tags.push({ key, value });
  };
  addText(SCOPE_NAME_TAG, span.scope.name);
  addText(SCOPE_VERSION_TAG, span.scope.version);
  addText(KIND_TAG, SPAN_KIND_NAMES[span.kind]);
  addText(STATUS_CODE_TAG, ['', 'OK', 'ERROR'][span.statusCode]);
  if (span.statusCode === StatusCode.error) tags.push({ key: ERROR_TAG, value: true });
  addText(STATUS_MESSAGE_TAG, span.statusMessage);
  addText(TRACE_STATE_TAG, span.traceState);
  return tags;
}

/** What Jaeger's UI and ours show as a span's attributes: its own, then those for its fields. */
export function displayAttributes(span: Span): Attribute[] {
  const tags = span.attributes.filter(
    ({ key, value }) =>
      !(key === WARNING_KEY && typeof value === 'string') &&
      !(key === JAEGER_FLAGS_KEY && typeof value === 'bigint'),
  );
  for (const tag of fieldTags(span)) {
    const text = valueText(tag.value);
    if (!tags.some(({ key, value }) => key === tag.key && valueText(value) === text))
      tags.push(tag);
  }
  return tags;
}

export type FieldsOfSpan = Pick<
  Span,
  'scope' | 'kind' | 'statusCode' | 'statusMessage' | 'traceState'
>;

export function logFields(event: SpanEvent): Attribute[] {
  if (event.name === '' || event.attributes.some((field) => field.key === EVENT_FIELD)) {
    return event.attributes;
  }
  return [{ key: EVENT_FIELD, value: event.name }, ...event.attributes];
}

/** The parent first, then the links. A link to the parent gives that reference its type. */
export function references(span: Span): Reference[] {
  const links = span.links.map(({ traceId, spanId, attributes }) => ({
    childOf: attributes.some(
      ({ key, value }) => key === REFERENCE_TYPE_KEY && value === 'child_of',
    ),
    traceId,
    spanId,
  }));
  if (span.parentSpanId === '') return links;
  const linked = links.findIndex(
    (link) => link.traceId === span.traceId && link.spanId === span.parentSpanId,
  );
  const parent =
    linked < 0
      ? { childOf: true, traceId: span.traceId, spanId: span.parentSpanId }
      : links.splice(linked, 1)[0];
  return [parent, ...links];
}
