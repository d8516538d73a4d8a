import { ZERO_SPAN_ID } from '../ids';
import {
  type Attribute,
  newEvent,
  newLink,
  newScope,
  SPAN_KIND_NAMES,
  type Span,
  type SpanEvent,
  type SpanKind,
  StatusCode,
  type Value,
} from '../span';
import {
  ERROR_TAG,
  EVENT_FIELD,
  JAEGER_FLAGS_KEY,
  KIND_TAG,
  REFERENCE_TYPE_KEY,
  type Reference,
  SAMPLED_FLAG,
  SCOPE_NAME_TAG,
  SCOPE_VERSION_TAG,
  STATUS_CODE_TAG,
  STATUS_MESSAGE_TAG,
  TRACE_STATE_TAG,
} from './conventions';

const MAX_TIME_NS = 2n ** 64n - 1n;

/** Jaeger's times are signed microseconds; those outside the model's range are clamped. */
export function timeNs(microseconds: bigint): bigint {
  return boundedTimeNs(microseconds * 1000n);
}

export function boundedTimeNs(nanoseconds: bigint): bigint {
  if (nanoseconds < 0n) return 0n;
  return nanoseconds > MAX_TIME_NS ? MAX_TIME_NS : nanoseconds;
}

/** Gives a span one Jaeger tag: as the field that it maps to, or else as an attribute. */
export function applyTag(span: Span, tag: Attribute): void {
  if (!applyAsField(span, tag.key, tag.value)) span.attributes.push(tag);
}

/** Sets the field that a tag maps to. Returns whether the tag is now redundant. */
export function applyAsField(span: Span, key: string, value: Value): boolean {
  if (key === ERROR_TAG) {
    if (value === true || value === 'true') span.statusCode = StatusCode.error;
    return value === true;
  }
  if (typeof value !== 'string' || value === '') return false;
  switch (key) {
    case KIND_TAG: {
      const kind = (SPAN_KIND_NAMES as readonly string[]).indexOf(value);
      if (kind > 0) span.kind = kind as SpanKind;
      return kind > 0;
    }
    case STATUS_CODE_TAG:
      if (value === 'ERROR') span.statusCode = StatusCode.error;
      else if (value === 'OK' && span.statusCode !== StatusCode.error) {
        span.statusCode = StatusCode.ok;
      } else return false;
      return true;
    case STATUS_MESSAGE_TAG:
      span.statusMessage = value;
      return true;
    case TRACE_STATE_TAG:
      span.traceState = value;
      return true;
    case SCOPE_NAME_TAG:
      span.scope = newScope(value, span.scope.version);
      return true;
    case SCOPE_VERSION_TAG:
      span.scope = newScope(span.scope.name, value);
      return true;
    default:
      return false;
  }
}

export function applyFlags(span: Span, flags: number): void {
  span.flags = flags & SAMPLED_FLAG;
  if (flags !== span.flags) span.attributes.push({ key: JAEGER_FLAGS_KEY, value: BigInt(flags) });
}

/** A leading `event` field is the event's name. Elsewhere it stays, so the order is kept. */
export function eventOfLog(timestampUs: bigint, fields: Attribute[]): SpanEvent {
  const event = newEvent();
  event.timeNs = timeNs(timestampUs);
  event.attributes = fields;
  const named = fields.findIndex((field) => field.key === EVENT_FIELD);
  const name = named < 0 ? '' : fields[named].value;
  if (typeof name === 'string' && name !== '') {
    event.name = name;
    if (fields.findLastIndex((field) => field.key === EVENT_FIELD) === 0) fields.shift();
  }
  return event;
}

/**
 * Sets the parent and the links. The parent is `parentSpanId`; failing that, the first child-of
 * reference in the same trace; failing that, the first reference in the same trace.
 */
export function applyReferences(span: Span, parentSpanId: string, references: Reference[]): void {
  span.parentSpanId = parentSpanId === ZERO_SPAN_ID ? '' : parentSpanId;
  if (references.length === 0) return;
  const local = references.filter(
    (reference) => reference.traceId === span.traceId && reference.spanId !== ZERO_SPAN_ID,
  );
  span.parentSpanId ||= (local.find((reference) => reference.childOf) ?? local[0])?.spanId ?? '';
  // A link to the parent gives the parent its type. So where there are two types, both are links.
  const toParent = local.filter(({ spanId }) => spanId === span.parentSpanId);
  const isPlainChild = toParent.every(({ childOf }) => childOf);
  for (const { childOf, traceId, spanId } of references) {
    if (isPlainChild && traceId === span.traceId && spanId === span.parentSpanId) continue;
    const link = newLink(traceId, spanId);
    link.attributes.push({ key: REFERENCE_TYPE_KEY, value: childOf ? 'child_of' : 'follows_from' });
    span.links.push(link);
  }
}
