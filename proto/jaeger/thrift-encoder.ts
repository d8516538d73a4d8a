import { high32, highOfNumber, low32 } from '../bytes/int64';
import type { ClientStatistics } from '../decoded-batch';
import {
  type FlatProcess,
  type FlatSpan,
  type FlatTags,
  type IdWords,
  isExactInteger,
  type TagValue,
} from '../flat-span';
import { Type } from '../thrift/protocol';
import type { ThriftWriter } from '../thrift/writer';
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

/** Writes a bare batch, as an HTTP body holds it, around spans that `writeSpan` has encoded. */
export function writeBatch(
  writer: ThriftWriter,
  process: FlatProcess,
  spanCount: number,
  encodedSpans: Uint8Array,
  statistics?: ClientStatistics,
): void {
  writer.field(Type.Struct, BatchId.Process, 0);
  writer.field(Type.String, ProcessId.ServiceName, 0);
  writer.string(process.serviceName);
  writer.field(Type.List, ProcessId.Tags, ProcessId.ServiceName);
  writeTags(writer, process.tags, false);
  writer.endStruct();
  writer.field(Type.List, BatchId.Spans, BatchId.Process);
  writer.structList(spanCount);
  writer.raw(encodedSpans);
  if (statistics) writeStatistics(writer, statistics);
  writer.endStruct();
}

function writeStatistics(
  writer: ThriftWriter,
  { sequenceNumber, dropped }: ClientStatistics,
): void {
  writer.field(Type.I64, BatchId.SequenceNumber, BatchId.Spans);
  writeInteger(writer, sequenceNumber);
  writer.field(Type.Struct, BatchId.Statistics, BatchId.SequenceNumber);
  writer.field(Type.I64, StatisticsId.QueueFull, 0);
  writeInteger(writer, dropped.queue_full);
  writer.field(Type.I64, StatisticsId.TooLarge, StatisticsId.QueueFull);
  writeInteger(writer, dropped.too_large);
  writer.field(Type.I64, StatisticsId.SendFailed, StatisticsId.TooLarge);
  writeInteger(writer, dropped.send_failed);
  writer.endStruct();
}

/** Like `writeBatch`, inside the call of `emitBatch` that a UDP datagram holds. */
export function writeDatagram(...args: Parameters<typeof writeBatch>): void {
  const [writer] = args;
  writer.oneWayCall(EMIT_BATCH);
  writer.field(Type.Struct, EmitBatchId.Batch, 0);
  writeBatch(...args);
  writer.endStruct();
}

export function writeSpan(writer: ThriftWriter, span: FlatSpan): void {
  const { ids, references, logs, integers = false } = span;
  writer.field(Type.I64, SpanId.TraceIdLow, 0);
  writer.i64(ids.trace2, ids.trace3);
  writer.field(Type.I64, SpanId.TraceIdHigh, SpanId.TraceIdLow);
  writer.i64(ids.trace0, ids.trace1);
  writer.field(Type.I64, SpanId.SpanId, SpanId.TraceIdHigh);
  writer.i64(ids.span0, ids.span1);
  writer.field(Type.I64, SpanId.ParentSpanId, SpanId.SpanId);
  writer.i64(ids.parent0, ids.parent1);
  writer.field(Type.String, SpanId.OperationName, SpanId.ParentSpanId);
  writer.string(span.name);
  if (references.length > 0) {
    writer.field(Type.List, SpanId.References, SpanId.OperationName);
    writer.structList(references.length);
    for (const reference of references) writeReference(writer, reference.childOf, reference.ids);
  }
  const beforeFlags = references.length > 0 ? SpanId.References : SpanId.OperationName;
  writer.field(Type.I32, SpanId.Flags, beforeFlags);
  writer.i32(span.flags);
  writer.field(Type.I64, SpanId.StartTime, SpanId.Flags);
  writeInteger(writer, span.startUs);
  writer.field(Type.I64, SpanId.Duration, SpanId.StartTime);
  writeInteger(writer, span.durationUs);
  writer.field(Type.List, SpanId.Tags, SpanId.Duration);
  writeTags(writer, span.tags, integers);
  if (logs.length > 0) {
    writer.field(Type.List, SpanId.Logs, SpanId.Tags);
    writer.structList(logs.length);
    for (const log of logs) writeLog(writer, log.timeUs, log.fields, integers);
  }
  writer.endStruct();
}

export function writeReference(writer: ThriftWriter, childOf: boolean, ids: IdWords): void {
  writer.field(Type.I32, ReferenceId.Type, 0);
  writer.i32(childOf ? ReferenceType.ChildOf : ReferenceType.FollowsFrom);
  writer.field(Type.I64, ReferenceId.TraceIdLow, ReferenceId.Type);
  writer.i64(ids.trace2, ids.trace3);
  writer.field(Type.I64, ReferenceId.TraceIdHigh, ReferenceId.TraceIdLow);
  writer.i64(ids.trace0, ids.trace1);
  writer.field(Type.I64, ReferenceId.SpanId, ReferenceId.TraceIdHigh);
  writer.i64(ids.span0, ids.span1);
  writer.endStruct();
}

export function writeLog(
  writer: ThriftWriter,
  timeUs: number,
  fields: FlatTags,
  integers: boolean,
): void {
  writer.field(Type.I64, LogId.Timestamp, 0);
  writeInteger(writer, timeUs);
  writer.field(Type.List, LogId.Fields, LogId.Timestamp);
  writeTags(writer, fields, integers);
  writer.endStruct();
}

function writeTags(writer: ThriftWriter, tags: FlatTags, integers: boolean): void {
  writer.structList(tags.length / 2);
  for (let index = 0; index < tags.length; index += 2) {
    writeTag(writer, tags[index] as string, tags[index + 1], integers);
  }
}

export function writeTag(
  writer: ThriftWriter,
  key: string,
  value: TagValue,
  integers: boolean,
): void {
  writer.field(Type.String, TagId.Key, 0);
  writer.string(key);
  writer.field(Type.I32, TagId.Type, TagId.Key);
  if (typeof value === 'string') {
    writer.i32(TagType.String);
    writer.field(Type.String, TagId.String, TagId.Type);
    writer.string(value);
  } else if (integers && isExactInteger(value)) {
    writer.i32(TagType.Long);
    writer.field(Type.I64, TagId.Long, TagId.Type);
    writeInteger(writer, value as number);
  } else if (typeof value === 'number') {
    writer.i32(TagType.Double);
    writer.field(Type.Double, TagId.Double, TagId.Type);
    writer.double(value);
  } else if (typeof value === 'boolean') {
    writer.i32(TagType.Bool);
    writer.boolField(value, TagId.Bool, TagId.Type);
  } else if (typeof value === 'bigint') {
    writer.i32(TagType.Long);
    writer.field(Type.I64, TagId.Long, TagId.Type);
    writer.i64(high32(value), low32(value));
  } else if (value instanceof Uint8Array) {
    writer.i32(TagType.Binary);
    writer.field(Type.String, TagId.Binary, TagId.Type);
    writer.binary(value);
  } else {
    writer.i32(TagType.String);
    writer.field(Type.String, TagId.String, TagId.Type);
    writer.string(JSON.stringify(value));
  }
  writer.endStruct();
}

function writeInteger(writer: ThriftWriter, value: number): void {
  writer.i64(highOfNumber(value), value | 0);
}
