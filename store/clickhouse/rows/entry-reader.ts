import {
  SCOPE_NAME_TAG,
  SCOPE_VERSION_TAG,
  STATUS_MESSAGE_TAG,
  TRACE_STATE_TAG,
} from '../../../proto/jaeger/conventions';
import type { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import type { Span, Value } from '../../../proto/span';
import { Role, VALUE_TYPE_MASK, ValueType } from './entry-types';
import { type NestedEntries, readExactValues, readRecords } from './remainder';

/** Reads a set's three arrays and its remainder into the span, or into its resource and scope. */
export function readEntries(reader: ProtobufReader, span: Span): void {
  const keys = readTexts(reader);
  const texts = readTexts(reader);
  const typesAt = reader.take(reader.varint32());
  const outerEnd = reader.enter();
  const exact = readExactValues(reader);
  const nested: NestedEntries = { eventNames: [], ofEvents: [], ofLinks: [] };
  for (let index = 0; index < keys.length; index++) {
    const [key, text, type] = [keys[index], texts[index], reader.bytes[typesAt + index]];
    const role = type & ~VALUE_TYPE_MASK;
    if (role === Role.SearchOnly) continue;
    if (role === Role.EventName) nested.eventNames.push(text);
    else if (role === Role.Field) restoreField(span, key, text);
    else {
      const attribute = { key, value: exact?.get(index) ?? restored(text, type & VALUE_TYPE_MASK) };
      if (role === Role.Span) span.attributes.push(attribute);
      else if (role === Role.Event) nested.ofEvents.push(attribute);
      else if (role === Role.Link) nested.ofLinks.push(attribute);
      else (role === Role.Resource ? span.resource : span.scope).attributes.push(attribute);
    }
  }
  readRecords(reader, span, nested);
  reader.end = outerEnd;
}

function readTexts(reader: ProtobufReader): string[] {
  const texts: string[] = [];
  for (let left = reader.checkedSize(reader.varint32()); left > 0; left--)
    texts.push(reader.string());
  return texts;
}

function restoreField(span: Span, key: string, text: string): void {
  if (key === STATUS_MESSAGE_TAG) span.statusMessage = text;
  else if (key === TRACE_STATE_TAG) span.traceState = text;
  else if (key === SCOPE_NAME_TAG) span.scope.name = text;
  else if (key === SCOPE_VERSION_TAG) span.scope.version = text;
}

function restored(text: string, type: ValueType): Value {
  switch (type) {
    case ValueType.Boolean:
      return text === 'true';
    case ValueType.Integer:
      return BigInt(text);
    case ValueType.Double:
      return Number(text);
    case ValueType.Bytes:
      return new Uint8Array(Buffer.from(text, 'hex'));
    case ValueType.Null:
      return null;
    case ValueType.Array:
      return JSON.parse(text);
    default:
      return text;
  }
}
