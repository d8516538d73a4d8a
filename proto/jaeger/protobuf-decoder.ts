import { DecodedBatch } from '../decoded-batch';
import { ZERO_SPAN_ID, ZERO_TRACE_ID } from '../ids';
import { ProtobufReader } from '../otlp/protobuf-reader';
import { Wire } from '../otlp/protobuf-schema';
import {
  type Attribute,
  newResource,
  newScope,
  newSpan,
  type Resource,
  type Span,
  type SpanEvent,
} from '../span';
import { addWarning } from '../warnings';
import type { Reference } from './conventions';
import { applyFlags, applyReferences, applyTag, boundedTimeNs, eventOfLog } from './to-model';

// Jaeger's api_v2. Each constant is a protobuf tag: the field number times 8, plus the wire type.

const REQUEST_BATCH = 1 * 8 + Wire.Sized;

const enum BatchTag {
  Span = 1 * 8 + Wire.Sized,
  Process = 2 * 8 + Wire.Sized,
}

const enum ProcessTag {
  ServiceName = 1 * 8 + Wire.Sized,
  Tag = 2 * 8 + Wire.Sized,
}

const enum SpanTag {
  TraceId = 1 * 8 + Wire.Sized,
  SpanId = 2 * 8 + Wire.Sized,
  Name = 3 * 8 + Wire.Sized,
  Reference = 4 * 8 + Wire.Sized,
  Flags = 5 * 8 + Wire.Varint,
  StartTime = 6 * 8 + Wire.Sized,
  Duration = 7 * 8 + Wire.Sized,
  Tag = 8 * 8 + Wire.Sized,
  Log = 9 * 8 + Wire.Sized,
  Process = 10 * 8 + Wire.Sized,
  Warning = 12 * 8 + Wire.Sized,
}

const enum ReferenceTag {
  TraceId = 1 * 8 + Wire.Sized,
  SpanId = 2 * 8 + Wire.Sized,
  Type = 3 * 8 + Wire.Varint,
}

const enum LogTag {
  Time = 1 * 8 + Wire.Sized,
  Field = 2 * 8 + Wire.Sized,
}

const enum KeyValueTag {
  Key = 1 * 8 + Wire.Sized,
  Type = 2 * 8 + Wire.Varint,
  String = 3 * 8 + Wire.Sized,
  Bool = 4 * 8 + Wire.Varint,
  Int = 5 * 8 + Wire.Varint,
  Double = 6 * 8 + Wire.Fixed64,
  Bytes = 7 * 8 + Wire.Sized,
}

/** The fields of both a timestamp and a duration. */
const enum TimeTag {
  Seconds = 1 * 8 + Wire.Varint,
  Nanos = 2 * 8 + Wire.Varint,
}

const NO_BYTES = new Uint8Array(0);

/** Decodes a `PostSpansRequest`. */
export function decodeJaegerProtobuf(request: Uint8Array): DecodedBatch {
  const reader = new ProtobufReader(request);
  const batch = new DecodedBatch();
  // The batch's process comes after its spans, and is filled in then.
  const [resource, scope] = [newResource(), newScope()];
  reader.each(REQUEST_BATCH, () => {
    reader.fields((tag) => {
      if (tag === BatchTag.Process) readProcess(reader, resource);
      else if (tag !== BatchTag.Span) reader.skip(tag);
      else reader.span(batch, () => batch.add(readSpan(reader, newSpan(resource, scope))));
    });
  });
  return batch;
}

function readProcess(reader: ProtobufReader, resource: Resource): Resource {
  resource.serviceName = '';
  reader.fields((tag) => {
    if (tag === ProcessTag.ServiceName) resource.serviceName = reader.string();
    else if (tag === ProcessTag.Tag) resource.attributes.push(readKeyValue(reader));
    else reader.skip(tag);
  });
  return resource;
}

function readSpan(reader: ProtobufReader, span: Span): Span {
  const references: Reference[] = [];
  let [flags, startNs, durationNs] = [0, 0n, 0n];
  while (reader.more()) {
    const tag = reader.varint32();
    if (tag === SpanTag.Tag) applyTag(span, readKeyValue(reader));
    else if (tag === SpanTag.TraceId) span.traceId = reader.id(16);
    else if (tag === SpanTag.SpanId) span.spanId = reader.id(8);
    else if (tag === SpanTag.Name) span.name = reader.string();
    else if (tag === SpanTag.Reference) references.push(readReference(reader));
    else if (tag === SpanTag.Flags) flags = reader.varint32();
    else if (tag === SpanTag.StartTime) startNs = readTimeNs(reader);
    else if (tag === SpanTag.Duration) durationNs = readTimeNs(reader);
    else if (tag === SpanTag.Log) span.events.push(readLog(reader));
    else if (tag === SpanTag.Process) span.resource = readProcess(reader, newResource());
    else if (tag === SpanTag.Warning) addWarning(span, reader.string());
    else reader.skip(tag);
  }
  span.startTimeNs = boundedTimeNs(startNs);
  span.endTimeNs = boundedTimeNs(span.startTimeNs + durationNs);
  applyFlags(span, flags);
  applyReferences(span, '', references);
  return span;
}

function readReference(reader: ProtobufReader): Reference {
  const reference = { childOf: true, traceId: ZERO_TRACE_ID, spanId: ZERO_SPAN_ID };
  reader.fields((tag) => {
    if (tag === ReferenceTag.TraceId) reference.traceId = reader.id(16) || ZERO_TRACE_ID;
    else if (tag === ReferenceTag.SpanId) reference.spanId = reader.id(8) || ZERO_SPAN_ID;
    else if (tag === ReferenceTag.Type) reference.childOf = reader.varint32() === 0;
    else reader.skip(tag);
  });
  return reference;
}

function readLog(reader: ProtobufReader): SpanEvent {
  const fields: Attribute[] = [];
  let timeNs = 0n;
  reader.fields((tag) => {
    if (tag === LogTag.Time) timeNs = readTimeNs(reader);
    else if (tag === LogTag.Field) fields.push(readKeyValue(reader));
    else reader.skip(tag);
  });
  const event = eventOfLog(0n, fields);
  event.timeNs = boundedTimeNs(timeNs);
  return event;
}

function readKeyValue(reader: ProtobufReader): Attribute {
  let [key, type] = ['', 0];
  // Indexed by type. A value that is its type's default is not sent.
  const values: Attribute['value'][] = ['', false, 0n, 0, NO_BYTES];
  reader.fields((tag) => {
    if (tag === KeyValueTag.Key) key = reader.string();
    else if (tag === KeyValueTag.Type) type = reader.varint32();
    else if (tag === KeyValueTag.String) values[0] = reader.string();
    else if (tag === KeyValueTag.Bool) values[1] = reader.varint32() !== 0;
    else if (tag === KeyValueTag.Int) values[2] = reader.int64();
    else if (tag === KeyValueTag.Double) values[3] = reader.view.getFloat64(reader.take(8), true);
    else if (tag === KeyValueTag.Bytes) values[4] = reader.copy(reader.varint32());
    else reader.skip(tag);
  });
  return { key, value: values[type] ?? values[0] };
}

function readTimeNs(reader: ProtobufReader): bigint {
  let [seconds, nanos] = [0n, 0n];
  reader.fields((tag) => {
    if (tag === TimeTag.Seconds) seconds = reader.int64();
    else if (tag === TimeTag.Nanos) nanos = reader.int64();
    else reader.skip(tag);
  });
  return seconds * 1_000_000_000n + nanos;
}
