import {
  type Link,
  type Resource,
  type Scope,
  type Span,
  type SpanEvent,
  StatusCode,
} from '../span';
import {
  EventTag,
  LinkTag,
  RequestTag,
  ResourceSpansTag,
  ResourceTag,
  ScopeSpansTag,
  ScopeTag,
  SERVICE_NAME_KEY,
  SpanTag,
  StatusTag,
} from './protobuf-schema';
import { writeAttribute, writeAttributes } from './protobuf-values';
import { ProtobufWriter } from './protobuf-writer';

/**
 * Encodes an `ExportTraceServiceRequest`. The spans keep their order: each run of them that shares
 * a resource, or a scope, is one group.
 */
export function encodeOtlpProtobuf(spans: readonly Span[]): Buffer {
  const writer = new ProtobufWriter(256 + spans.length * 256);
  let next = 0;
  while (next < spans.length) {
    const { resource } = spans[next];
    const resourceSpans = writer.begin(RequestTag.ResourceSpans);
    writeResource(writer, resource);
    while (next < spans.length && spans[next].resource === resource) {
      const { scope } = spans[next];
      const scopeSpans = writer.begin(ResourceSpansTag.ScopeSpans);
      writeScope(writer, scope);
      do writeSpan(writer, spans[next++]);
      while (
        next < spans.length &&
        spans[next].resource === resource &&
        spans[next].scope === scope
      );
      writer.endSized(scopeSpans);
    }
    writer.endSized(resourceSpans);
  }
  return writer.written();
}

function writeResource(writer: ProtobufWriter, resource: Resource): void {
  const start = writer.begin(ResourceSpansTag.Resource);
  writeAttribute(writer, ResourceTag.Attribute, SERVICE_NAME_KEY, resource.serviceName);
  writeAttributes(writer, ResourceTag.Attribute, resource.attributes);
  writer.varintField(ResourceTag.DroppedAttributes, resource.droppedAttributesCount);
  writer.endSized(start);
  writer.stringField(ResourceSpansTag.SchemaUrl, resource.schemaUrl);
}

function writeScope(writer: ProtobufWriter, scope: Scope): void {
  const start = writer.begin(ScopeSpansTag.Scope);
  writer.stringField(ScopeTag.Name, scope.name);
  writer.stringField(ScopeTag.Version, scope.version);
  writeAttributes(writer, ScopeTag.Attribute, scope.attributes);
  writer.varintField(ScopeTag.DroppedAttributes, scope.droppedAttributesCount);
  writer.endSized(start);
  writer.stringField(ScopeSpansTag.SchemaUrl, scope.schemaUrl);
}

function writeSpan(writer: ProtobufWriter, span: Span): void {
  const start = writer.begin(ScopeSpansTag.Span);
  writer.idField(SpanTag.TraceId, span.traceId);
  writer.idField(SpanTag.SpanId, span.spanId);
  writer.stringField(SpanTag.TraceState, span.traceState);
  writer.idField(SpanTag.ParentSpanId, span.parentSpanId);
  writer.stringField(SpanTag.Name, span.name);
  writer.varintField(SpanTag.Kind, span.kind);
  writer.fixed64Field(SpanTag.StartTime, span.startTimeNs);
  writer.fixed64Field(SpanTag.EndTime, span.endTimeNs);
  writeAttributes(writer, SpanTag.Attribute, span.attributes);
  writer.varintField(SpanTag.DroppedAttributes, span.droppedAttributesCount);
  for (const event of span.events) writeEvent(writer, event);
  writer.varintField(SpanTag.DroppedEvents, span.droppedEventsCount);
  for (const link of span.links) writeLink(writer, link);
  writer.varintField(SpanTag.DroppedLinks, span.droppedLinksCount);
  if (span.statusCode !== StatusCode.unset || span.statusMessage !== '') {
    const status = writer.begin(SpanTag.Status);
    writer.stringField(StatusTag.Message, span.statusMessage);
    writer.varintField(StatusTag.Code, span.statusCode);
    writer.endSized(status);
  }
  writer.fixed32Field(SpanTag.Flags, span.flags);
  writer.endSized(start);
}

function writeEvent(writer: ProtobufWriter, event: SpanEvent): void {
  const start = writer.begin(SpanTag.Event);
  writer.fixed64Field(EventTag.Time, event.timeNs);
  writer.stringField(EventTag.Name, event.name);
  writeAttributes(writer, EventTag.Attribute, event.attributes);
  writer.varintField(EventTag.DroppedAttributes, event.droppedAttributesCount);
  writer.endSized(start);
}

function writeLink(writer: ProtobufWriter, link: Link): void {
  const start = writer.begin(SpanTag.Link);
  writer.idField(LinkTag.TraceId, link.traceId);
  writer.idField(LinkTag.SpanId, link.spanId);
  writer.stringField(LinkTag.TraceState, link.traceState);
  writeAttributes(writer, LinkTag.Attribute, link.attributes);
  writer.varintField(LinkTag.DroppedAttributes, link.droppedAttributesCount);
  writer.fixed32Field(LinkTag.Flags, link.flags);
  writer.endSized(start);
}
