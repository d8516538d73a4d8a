import { encodedName } from '../bytes/encoded-names';
import { highOfNumber } from '../bytes/int64';
import { type FlatSpan, type FlatTags, isExactInteger } from '../flat-span';
import { Type } from '../thrift/protocol';
import type { ThriftWriter } from '../thrift/writer';
import { writeLog, writeReference, writeTag } from './thrift-encoder';
import { SpanId, TagId, TagType } from './thrift-schema';

/**
 * Writes the same bytes as `writeSpan` does with a binary writer, in half the time: this is most of
 * what a sampled span costs an application. What is rare is left to the general encoder.
 */
export function writeBinarySpan(writer: ThriftWriter, span: FlatSpan): void {
  const { ids, references, logs, integers = false } = span;
  let at = writer.position;
  writer.reserve(at, 0);
  let { view } = writer;
  at = putInt64(view, at, SpanId.TraceIdLow, ids.trace2, ids.trace3);
  at = putInt64(view, at, SpanId.TraceIdHigh, ids.trace0, ids.trace1);
  at = putInt64(view, at, SpanId.SpanId, ids.span0, ids.span1);
  at = putInt64(view, at, SpanId.ParentSpanId, ids.parent0, ids.parent1);
  const nameAt = putField(view, at, Type.String, SpanId.OperationName) + 4;
  at = writer.nameAt(nameAt, span.name);
  writer.view.setInt32(nameAt - 4, at - nameAt);
  if (references.length > 0) {
    writer.position = putList(writer.view, at, SpanId.References, references.length);
    for (const reference of references) writeReference(writer, reference.childOf, reference.ids);
    at = writer.position;
    writer.reserve(at, 0);
  }
  view = writer.view;
  view.setInt32(putField(view, at, Type.I32, SpanId.Flags), span.flags);
  at = putInt64(view, at + 7, SpanId.StartTime, highOfNumber(span.startUs), span.startUs | 0);
  at = putInt64(view, at, SpanId.Duration, highOfNumber(span.durationUs), span.durationUs | 0);
  at = putTags(writer, putList(view, at, SpanId.Tags, span.tags.length / 2), span.tags, integers);
  writer.position = at;
  if (logs.length > 0) {
    writer.position = putList(writer.view, at, SpanId.Logs, logs.length);
    for (const log of logs) writeLog(writer, log.timeUs, log.fields, integers);
  }
  writer.byte(Type.Stop);
}

function putTags(writer: ThriftWriter, start: number, tags: FlatTags, integers: boolean): number {
  let at = start;
  for (let index = 0; index < tags.length; index += 2) {
    const key = tags[index] as string;
    const value = tags[index + 1];
    if (typeof value === 'object' || typeof value === 'bigint') {
      writer.position = at;
      writeTag(writer, key, value, integers);
      at = writer.position;
      writer.reserve(at, 0);
      continue;
    }
    const keyAt = putField(writer.view, at, Type.String, TagId.Key) + 4;
    const encodedKey = encodedName(key);
    at = writer.nameAt(keyAt, key, encodedKey);
    const { view } = writer;
    view.setInt32(keyAt - 4, at - keyAt);
    at = putField(view, at, Type.I32, TagId.Type);
    if (typeof value === 'string') {
      view.setInt32(at, TagType.String);
      const textAt = putField(view, at + 4, Type.String, TagId.String) + 4;
      at = writer.valueAt(textAt, value, encodedKey);
      writer.view.setInt32(textAt - 4, at - textAt);
    } else if (typeof value === 'boolean') {
      view.setInt32(at, TagType.Bool);
      view.setUint8(putField(view, at + 4, Type.Bool, TagId.Bool), value ? 1 : 0);
      at += 8;
    } else if (integers && isExactInteger(value)) {
      view.setInt32(at, TagType.Long);
      at = putInt64(view, at + 4, TagId.Long, highOfNumber(value), value | 0);
    } else {
      view.setInt32(at, TagType.Double);
      view.setFloat64(putField(view, at + 4, Type.Double, TagId.Double), value);
      at += 15;
    }
    writer.view.setUint8(at++, Type.Stop);
  }
  return at;
}

/** Three bytes, written as four: whatever comes next overwrites the last. */
function putField(view: DataView, at: number, type: Type, id: number): number {
  view.setInt32(at, (type << 24) | (id << 8));
  return at + 3;
}

function putInt64(view: DataView, at: number, id: number, high: number, low: number): number {
  view.setInt32(at, (Type.I64 << 24) | (id << 8));
  view.setInt32(at + 3, high);
  view.setInt32(at + 7, low);
  return at + 11;
}

function putList(view: DataView, at: number, id: number, count: number): number {
  view.setInt32(at, (Type.List << 24) | (id << 8) | Type.Struct);
  view.setInt32(at + 4, count);
  return at + 8;
}
