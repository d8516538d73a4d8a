import type { Attribute, Link, Resource, Scope, Span, SpanEvent, Value } from '../span';
import { JSON_PIECE_BYTES, splitByBytes } from '../span-size';
import { asBuffer } from '../value-text';
import { SERVICE_NAME_KEY } from './protobuf-schema';

/**
 * An `ExportTraceServiceRequest`, ready for `JSON.stringify`, which leaves out the defaults. Spans
 * are grouped by resource and scope, in the order in which those first appear.
 */
export function toOtlpJson(spans: readonly Span[]): { resourceSpans: object[] } {
  return {
    resourceSpans: groupsOf(spans, (span) => span.resource, resourceToJson).map((byResource) => ({
      ...byResource.json,
      scopeSpans: groupsOf(byResource.spans, (span) => span.scope, scopeToJson).map((byScope) => ({
        ...byScope.json,
        spans: byScope.spans.map(spanToJson),
      })),
    })),
  };
}

/** The JSON of `toOtlpJson`, in pieces, with each trace's spans grouped apart from the others'. */
export function* otlpJsonPieces(traces: readonly (readonly Span[])[]): Generator<string> {
  const opened = (json: object, list: string): string =>
    `${JSON.stringify(json).slice(0, -1)},"${list}":[`;
  yield '{"resourceSpans":[';
  let comma = '';
  for (const spans of traces) {
    for (const byResource of groupsOf(spans, (span) => span.resource, resourceToJson)) {
      yield comma + opened(byResource.json, 'scopeSpans');
      comma = '';
      for (const byScope of groupsOf(byResource.spans, (span) => span.scope, scopeToJson)) {
        yield comma + opened(byScope.json, 'spans');
        comma = '';
        for (const slice of splitByBytes(byScope.spans, JSON_PIECE_BYTES)) {
          yield comma + JSON.stringify(slice.map(spanToJson)).slice(1, -1);
          comma = ',';
        }
        yield ']}';
      }
      yield ']}';
    }
  }
  yield ']}';
}

/** Groups by content: spans stored separately have equal resources, but not the same object. */
function groupsOf<Owner>(
  spans: readonly Span[],
  ownerOf: (span: Span) => Owner,
  toJson: (owner: Owner) => object,
): { json: object; spans: Span[] }[] {
  const byContent = new Map<string, { json: object; spans: Span[] }>();
  const byOwner = new Map<Owner, Span[]>();
  for (const span of spans) {
    const owner = ownerOf(span);
    if (!byOwner.has(owner)) {
      const json = toJson(owner);
      const content = JSON.stringify(json);
      const group = byContent.get(content) ?? { json, spans: [] };
      byContent.set(content, group);
      byOwner.set(owner, group.spans);
    }
    byOwner.get(owner)?.push(span);
  }
  return [...byContent.values()];
}

function resourceToJson(resource: Resource): object {
  const serviceName = { key: SERVICE_NAME_KEY, value: resource.serviceName };
  return {
    resource: {
      attributes: attributesToJson([serviceName, ...resource.attributes]),
      droppedAttributesCount: resource.droppedAttributesCount || undefined,
    },
    schemaUrl: resource.schemaUrl || undefined,
  };
}

function scopeToJson(scope: Scope): object {
  return {
    scope: {
      name: scope.name || undefined,
      version: scope.version || undefined,
      attributes: attributesToJson(scope.attributes),
      droppedAttributesCount: scope.droppedAttributesCount || undefined,
    },
    schemaUrl: scope.schemaUrl || undefined,
  };
}

function spanToJson(span: Span): object {
  return {
    traceId: span.traceId,
    spanId: span.spanId,
    traceState: span.traceState || undefined,
    parentSpanId: span.parentSpanId || undefined,
    flags: span.flags || undefined,
    name: span.name || undefined,
    kind: span.kind || undefined,
    startTimeUnixNano: timeToJson(span.startTimeNs),
    endTimeUnixNano: timeToJson(span.endTimeNs),
    attributes: attributesToJson(span.attributes),
    droppedAttributesCount: span.droppedAttributesCount || undefined,
    events: span.events.length > 0 ? span.events.map(eventToJson) : undefined,
    droppedEventsCount: span.droppedEventsCount || undefined,
    links: span.links.length > 0 ? span.links.map(linkToJson) : undefined,
    droppedLinksCount: span.droppedLinksCount || undefined,
    status: { message: span.statusMessage || undefined, code: span.statusCode || undefined },
  };
}

function eventToJson(event: SpanEvent): object {
  return {
    timeUnixNano: timeToJson(event.timeNs),
    name: event.name || undefined,
    attributes: attributesToJson(event.attributes),
    droppedAttributesCount: event.droppedAttributesCount || undefined,
  };
}

function linkToJson(link: Link): object {
  return {
    traceId: link.traceId,
    spanId: link.spanId,
    traceState: link.traceState || undefined,
    attributes: attributesToJson(link.attributes),
    droppedAttributesCount: link.droppedAttributesCount || undefined,
    flags: link.flags || undefined,
  };
}

function timeToJson(nanoseconds: bigint): string | undefined {
  return nanoseconds === 0n ? undefined : String(nanoseconds);
}

function attributesToJson(attributes: readonly Attribute[]): object[] | undefined {
  if (attributes.length === 0) return undefined;
  return attributes.map(({ key, value }) => ({ key, value: valueToJson(value) }));
}

function valueToJson(value: Value): object {
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'bigint') return { intValue: String(value) };
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return { doubleValue: '-0' };
    return { doubleValue: Number.isFinite(value) ? value : String(value) };
  }
  if (value === null) return {};
  if (value instanceof Uint8Array) return { bytesValue: asBuffer(value).toString('base64') };
  if (Array.isArray(value))
    return { arrayValue: value.length > 0 ? { values: value.map(valueToJson) } : {} };
  return { kvlistValue: { values: attributesToJson(value.entries) } };
}
