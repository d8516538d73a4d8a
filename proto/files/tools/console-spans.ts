import { setKindFromJson, setStatusFromJson } from '../../enums';
import { ZERO_SPAN_ID, ZERO_TRACE_ID } from '../../ids';
import {
  doubleOf,
  entriesOf,
  idOf,
  int64Of,
  isoTimeNsOf,
  type JsonObject,
  listOf,
  objectOf,
  textOf,
  unsignedOf,
  valueOfJson,
} from '../../json/json-values';
import { markMissingStart } from '../../missing-starts';
import { resourceWith } from '../../otlp/json-decoder';
import {
  type Attribute,
  type Link,
  newLink,
  newScope,
  newSpan,
  type Resource,
  type Span,
  type Value,
} from '../../span';

/** The members that tell a log record or a batch of metrics, which these SDKs print among their spans. */
const OTHER_SIGNALS = ['severity_number', 'SeverityText', 'ScopeMetrics'];

export function isConsoleSpan(json: JsonObject): boolean {
  return 'SpanContext' in json || ('context' in json && 'start_time' in json);
}

export function isOtherConsoleSignal(json: JsonObject): boolean {
  return OTHER_SIGNALS.some((name) => name in json);
}

/** Reads what the console exporter of OpenTelemetry's Python SDK prints, and the stdout exporter of its Go SDK. */
export class ConsoleSpanReader {
  /** Each span repeats its resource. Spans that share one object take less room, and are sent together. */
  #last: { text: string; resource: Resource } | undefined;

  read(json: JsonObject): Span {
    const span =
      'SpanContext' in json
        ? readGoSpan(json, this.#shared(json.Resource, goResource))
        : readPythonSpan(json, this.#shared(json.resource, pythonResource));
    if (span.parentSpanId === ZERO_SPAN_ID) span.parentSpanId = '';
    if (span.startTimeNs === 0n) markMissingStart(span);
    return span;
  }

  #shared(json: unknown, read: (json: unknown) => Resource): Resource {
    const text = JSON.stringify(json ?? null);
    if (this.#last?.text !== text) this.#last = { text, resource: read(json) };
    return this.#last.resource;
  }
}

function readPythonSpan(json: JsonObject, resource: Resource): Span {
  const span = newSpan(resource, newScope());
  const { traceId, spanId, traceState } = pythonContext(json.context);
  Object.assign(span, { traceId, spanId, traceState });
  span.parentSpanId = idOf(json.parent_id, 'parent_id', 8);
  span.name = textOf(json.name, "a span's name");
  span.startTimeNs = isoTimeNsOf(json.start_time, 'start_time');
  span.endTimeNs = isoTimeNsOf(json.end_time, 'end_time');
  span.attributes = entriesOf(json.attributes);
  span.events = listOf(json.events, 'events').map((item) => {
    const { name, timestamp, attributes } = objectOf(item, 'an event');
    return {
      timeNs: isoTimeNsOf(timestamp, "an event's timestamp"),
      name: textOf(name, "an event's name"),
      attributes: entriesOf(attributes),
      droppedAttributesCount: 0,
    };
  });
  span.links = listOf(json.links, 'links').map((item) => {
    const { context, attributes } = objectOf(item, 'a link');
    return { ...pythonContext(context), attributes: entriesOf(attributes) };
  });
  const status = objectOf(json.status, 'status');
  setKindFromJson(span, json.kind);
  setStatusFromJson(span, status.status_code, status.description);
  return span;
}

/** A trace state is printed as `['{key=a, value=b}', '{key=c, value=d}']`. */
const PYTHON_STATE_MEMBER = /\{key=([^,=]{1,256}), value=([^,=]{1,256})\}['"]/g;

function pythonContext(value: unknown): Link {
  const json = objectOf(value, 'context');
  const members = textOf(json.trace_state, 'trace_state').matchAll(PYTHON_STATE_MEMBER);
  return {
    ...newLink(
      idOf(json.trace_id, 'trace_id', 16) || ZERO_TRACE_ID,
      idOf(json.span_id, 'span_id', 8) || ZERO_SPAN_ID,
    ),
    traceState: Array.from(members, ([, key, text]) => `${key}=${text}`).join(),
  };
}

/** Early versions print the attributes alone. */
function pythonResource(value: unknown): Resource {
  const json = objectOf(value, 'resource');
  if (typeof json.attributes !== 'object') return resourceWith(entriesOf(json));
  return {
    ...resourceWith(entriesOf(json.attributes)),
    schemaUrl: textOf(json.schema_url, 'schema_url'),
  };
}

function readGoSpan(json: JsonObject, resource: Resource): Span {
  const scope = objectOf(json.InstrumentationScope ?? json.InstrumentationLibrary, 'the scope');
  const span = newSpan(resource, {
    ...newScope(textOf(scope.Name, "a scope's name"), textOf(scope.Version, "a scope's version")),
    attributes: goAttributes(scope.Attributes),
    schemaUrl: textOf(scope.SchemaURL, 'SchemaURL'),
  });
  const { traceId, spanId, traceState, flags } = goContext(json.SpanContext);
  Object.assign(span, { traceId, spanId, traceState, flags });
  span.parentSpanId = goContext(json.Parent).spanId;
  span.name = textOf(json.Name, "a span's name");
  span.startTimeNs = isoTimeNsOf(json.StartTime, 'StartTime');
  span.endTimeNs = isoTimeNsOf(json.EndTime, 'EndTime');
  span.attributes = goAttributes(json.Attributes);
  span.events = listOf(json.Events, 'Events').map((item) => {
    const event = objectOf(item, 'an event');
    return {
      timeNs: isoTimeNsOf(event.Time, "an event's time"),
      name: textOf(event.Name, "an event's name"),
      ...goAttributed(event),
    };
  });
  span.links = listOf(json.Links, 'Links').map((item) => {
    const link = objectOf(item, 'a link');
    return { ...goContext(link.SpanContext), ...goAttributed(link) };
  });
  span.droppedAttributesCount = countOf(json.DroppedAttributes);
  span.droppedEventsCount = countOf(json.DroppedEvents);
  span.droppedLinksCount = countOf(json.DroppedLinks);
  const status = objectOf(json.Status, 'Status');
  setKindFromJson(span, json.SpanKind);
  setStatusFromJson(span, status.Code, status.Description);
  return span;
}

function goContext(value: unknown): Link {
  const json = objectOf(value, 'SpanContext');
  return {
    ...newLink(
      idOf(json.TraceID, 'TraceID', 16) || ZERO_TRACE_ID,
      idOf(json.SpanID, 'SpanID', 8) || ZERO_SPAN_ID,
    ),
    traceState: textOf(json.TraceState, 'TraceState'),
    flags: Number.parseInt(textOf(json.TraceFlags, 'TraceFlags'), 16) & 0xff,
  };
}

function goResource(json: unknown): Resource {
  return resourceWith(goAttributes(json));
}

function goAttributed(json: JsonObject): Pick<Link, 'attributes' | 'droppedAttributesCount'> {
  return {
    attributes: goAttributes(json.Attributes),
    droppedAttributesCount: countOf(json.DroppedAttributeCount),
  };
}

function goAttributes(json: unknown): Attribute[] {
  return listOf(json, 'Attributes').map((item) => {
    const attribute = objectOf(item, 'an attribute');
    const typed = objectOf(attribute.Value, 'a value');
    return {
      key: textOf(attribute.Key, "an attribute's key"),
      value: goValue(typed.Type, typed.Value),
    };
  });
}

function goValue(type: unknown, json: unknown): Value {
  switch (type) {
    case 'INT64':
      return int64Of(json, type);
    case 'FLOAT64':
      return doubleOf(json, type);
    case 'INT64SLICE':
      return listOf(json, type).map((item) => int64Of(item, type));
    case 'FLOAT64SLICE':
      return listOf(json, type).map((item) => doubleOf(item, type));
    default:
      return valueOfJson(json ?? null);
  }
}

function countOf(json: unknown): number {
  return Number(unsignedOf(json, 'a dropped count', 32));
}
