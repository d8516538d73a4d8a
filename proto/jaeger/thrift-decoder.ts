import { signed64 } from '../bytes/int64';
import { DecodeError } from '../decode-error';
import { type ClientStatistics, DecodedBatch } from '../decoded-batch';
import { ZERO_SPAN_ID } from '../ids';
import {
  type Attribute,
  newResource,
  newScope,
  newSpan,
  type Resource,
  type Scope,
  type Span,
  type SpanEvent,
} from '../span';
import { Field, Type } from '../thrift/protocol';
import { BinaryReader, datagramReader, skipField, type ThriftReader } from '../thrift/reader';
import { CLIENT_ID_TAG, type Reference } from './conventions';
import {
  BatchId,
  EMIT_BATCH,
  EmitBatchId,
  LogId,
  ProcessId,
  ReferenceId,
  ReferenceType,
  SpanId,
  StatisticsId,
  TagId,
  TagType,
} from './thrift-schema';
import { applyFlags, applyReferences, applyTag, eventOfLog, timeNs } from './to-model';

const MAX_CLIENT_ID_LENGTH = 128;

/** Decodes a UDP datagram: one call of `emitBatch`, in the protocol that its first byte names. */
export function decodeJaegerDatagram(datagram: Uint8Array): DecodedBatch {
  const reader = datagramReader(datagram);
  if (!reader) {
    throw new DecodeError('it starts with neither 0x80 (Thrift binary) nor 0x82 (Thrift compact)');
  }
  const method = reader.message();
  if (method !== EMIT_BATCH) {
    throw new DecodeError(`it calls ${JSON.stringify(method.slice(0, 40))}, not ${EMIT_BATCH}`);
  }
  let batch: DecodedBatch | undefined;
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    if (field === EmitBatchId.Batch * Field.Id + Type.Struct && !batch) batch = readBatch(reader);
    else skipField(reader, field);
  }
  if (!batch) throw new DecodeError('the call holds no batch');
  reader.expectEnd('the batch');
  return batch;
}

/** Decodes an HTTP body: a bare batch in the binary protocol. */
export function decodeJaegerBatch(body: Uint8Array): DecodedBatch {
  const reader = new BinaryReader(body);
  const batch = readBatch(reader);
  reader.expectEnd('the batch');
  return batch;
}

function readBatch(reader: ThriftReader): DecodedBatch {
  const batch = new DecodedBatch();
  const resource = newResource();
  const scope = newScope();
  let hasSpanList = false;
  let sequenceNumber = 0;
  const dropped = { queue_full: 0, too_large: 0, send_failed: 0 };
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    if (field === BatchId.Process * Field.Id + Type.Struct) readProcess(reader, resource);
    else if (field === BatchId.Spans * Field.Id + Type.List) {
      hasSpanList = true;
      let last = scope;
      for (let left = reader.structList(); left > 0; left--) {
        const span = readSpan(reader, resource, scope);
        // Each span names its scope in tags. One object for a run of them is checked and stored
        // once.
        if (span.scope.name === last.name && span.scope.version === last.version) span.scope = last;
        last = span.scope;
        batch.add(span);
      }
    } else if (field === BatchId.SequenceNumber * Field.Id + Type.I64)
      sequenceNumber = readCount(reader);
    else if (field === BatchId.Statistics * Field.Id + Type.Struct) readDropped(reader, dropped);
    else skipField(reader, field);
  }
  if (!hasSpanList) reader.fail('the batch has no list of spans');
  const clientId = resource.attributes.find(({ key }) => key === CLIENT_ID_TAG)?.value;
  if (
    sequenceNumber > 0 &&
    typeof clientId === 'string' &&
    clientId.length <= MAX_CLIENT_ID_LENGTH
  ) {
    batch.clientReport = { clientId, sequenceNumber, dropped };
  }
  return batch;
}

function readDropped(
  reader: ThriftReader,
  dropped: Record<keyof ClientStatistics['dropped'], number>,
): void {
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    if (field === StatisticsId.QueueFull * Field.Id + Type.I64)
      dropped.queue_full = readCount(reader);
    else if (field === StatisticsId.TooLarge * Field.Id + Type.I64)
      dropped.too_large = readCount(reader);
    else if (field === StatisticsId.SendFailed * Field.Id + Type.I64)
      dropped.send_failed = readCount(reader);
    else skipField(reader, field);
  }
}

function readCount(reader: ThriftReader): number {
  return Math.max(0, Number(reader.long()));
}

function readProcess(reader: ThriftReader, resource: Resource): void {
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    if (field === ProcessId.ServiceName * Field.Id + Type.String) {
      resource.serviceName = reader.string();
    } else if (field === ProcessId.Tags * Field.Id + Type.List) {
      resource.attributes = readList(reader, readTag);
    } else skipField(reader, field);
  }
}

function readSpan(reader: ThriftReader, resource: Resource, scope: Scope): Span {
  const span = newSpan(resource, scope);
  let traceIdLow = ZERO_SPAN_ID;
  let traceIdHigh = ZERO_SPAN_ID;
  let parentSpanId = ZERO_SPAN_ID;
  let references: Reference[] = [];
  let flags = 0;
  let startUs = 0n;
  let durationUs = 0n;
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    switch (field) {
      case SpanId.TraceIdLow * Field.Id + Type.I64:
        traceIdLow = reader.id();
        break;
      case SpanId.TraceIdHigh * Field.Id + Type.I64:
        traceIdHigh = reader.id();
        break;
      case SpanId.SpanId * Field.Id + Type.I64:
        span.spanId = reader.id();
        break;
      case SpanId.ParentSpanId * Field.Id + Type.I64:
        parentSpanId = reader.id();
        break;
      case SpanId.OperationName * Field.Id + Type.String:
        span.name = reader.string();
        break;
      case SpanId.References * Field.Id + Type.List:
        references = readList(reader, readReference);
        break;
      case SpanId.Flags * Field.Id + Type.I32:
        flags = reader.i32();
        break;
      case SpanId.StartTime * Field.Id + Type.I64:
        startUs = reader.long();
        break;
      case SpanId.Duration * Field.Id + Type.I64:
        durationUs = reader.long();
        break;
      case SpanId.Tags * Field.Id + Type.List:
        for (let left = reader.structList(); left > 0; left--) applyTag(span, readTag(reader));
        break;
      case SpanId.Logs * Field.Id + Type.List:
        span.events = readList(reader, readLog);
        break;
      default:
        skipField(reader, field);
    }
  }
  span.traceId = traceIdHigh + traceIdLow;
  span.startTimeNs = timeNs(startUs);
  span.endTimeNs = timeNs(startUs + durationUs);
  applyFlags(span, flags);
  applyReferences(span, parentSpanId, references);
  return span;
}

function readReference(reader: ThriftReader): Reference {
  let childOf = true;
  let low = ZERO_SPAN_ID;
  let high = ZERO_SPAN_ID;
  let spanId = ZERO_SPAN_ID;
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    if (field === ReferenceId.Type * Field.Id + Type.I32) {
      childOf = reader.i32() === ReferenceType.ChildOf;
    } else if (field === ReferenceId.TraceIdLow * Field.Id + Type.I64) low = reader.id();
    else if (field === ReferenceId.TraceIdHigh * Field.Id + Type.I64) high = reader.id();
    else if (field === ReferenceId.SpanId * Field.Id + Type.I64) spanId = reader.id();
    else skipField(reader, field);
  }
  return { childOf, traceId: high + low, spanId };
}

function readLog(reader: ThriftReader): SpanEvent {
  let timestampUs = 0n;
  let fields: Attribute[] = [];
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    if (field === LogId.Timestamp * Field.Id + Type.I64) timestampUs = reader.long();
    else if (field === LogId.Fields * Field.Id + Type.List) fields = readList(reader, readTag);
    else skipField(reader, field);
  }
  return eventOfLog(timestampUs, fields);
}

/** jaeger-client fills in every value field, so only the type says which one counts. */
function readTag(reader: ThriftReader): Attribute {
  let key = '';
  let type: number = TagType.String;
  let text = '';
  let double = 0;
  let bool = false;
  let longHigh = 0;
  let longLow = 0;
  let binaryStart = 0;
  let binaryEnd = 0;
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
    switch (field) {
      case TagId.Key * Field.Id + Type.String:
        key = reader.string();
        break;
      case TagId.Type * Field.Id + Type.I32:
        type = reader.i32();
        break;
      case TagId.String * Field.Id + Type.String:
        text = reader.string();
        break;
      case TagId.Double * Field.Id + Type.Double:
        double = reader.double();
        break;
      case TagId.Bool * Field.Id + Type.Bool:
        bool = reader.bool();
        break;
      case TagId.Long * Field.Id + Type.I64:
        reader.i64();
        longHigh = reader.high;
        longLow = reader.low;
        break;
      case TagId.Binary * Field.Id + Type.String:
        binaryStart = reader.take(reader.size());
        binaryEnd = reader.position;
        break;
      default:
        skipField(reader, field);
    }
  }
  switch (type) {
    case TagType.String:
      return { key, value: text };
    case TagType.Double:
      return { key, value: double };
    case TagType.Bool:
      return { key, value: bool };
    case TagType.Long:
      return { key, value: signed64(longHigh, longLow) };
    case TagType.Binary:
      return { key, value: new Uint8Array(reader.bytes.subarray(binaryStart, binaryEnd)) };
    default:
      return { key, value: `(a value of unknown type ${type})` };
  }
}

function readList<Item>(reader: ThriftReader, read: (reader: ThriftReader) => Item): Item[] {
  const items: Item[] = [];
  for (let left = reader.structList(); left > 0; left--) items.push(read(reader));
  return items;
}
