import type { Link, Resource, Scope, Span, SpanEvent } from '../span';
import { attributesToJson } from './json-values';
import { SERVICE_NAME_KEY } from './protobuf-schema';

/**
 * An `ExportTraceServiceRequest`, ready for `JSON.stringify`, which leaves out the defaults. Spans are
 * grouped by resource and scope, in the order in which those first appear.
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

/** By content: spans that were stored apart have equal resources, but not the same object. */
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

function resourceToJson({
  serviceName,
  attributes,
  droppedAttributesCount,
  schemaUrl,
}: Resource): object {
  return {
    resource: {
      attributes: attributesToJson([{ key: SERVICE_NAME_KEY, value: serviceName }, ...attributes]),
      droppedAttributesCount: droppedAttributesCount || undefined,
    },
    schemaUrl: schemaUrl || undefined,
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
