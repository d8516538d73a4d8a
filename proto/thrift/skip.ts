import { MAX_NESTING } from '../span';
import { Field, type ThriftReader, Type } from './protocol';

/** Moves past the value of a field that the decoder does not know. */
export function skipField(reader: ThriftReader, field: number, depth = 0): void {
  const type: Type = field & (Field.Id - 1);
  if (type === Type.Bool) reader.bool();
  else skipValue(reader, type, depth);
}

function skipValue(reader: ThriftReader, type: Type, depth: number): void {
  if (depth > MAX_NESTING) reader.fail(`values nest more than ${MAX_NESTING} deep`);
  switch (type) {
    case Type.Bool:
    case Type.Byte:
      reader.byte();
      break;
    case Type.I16:
      reader.i16();
      break;
    case Type.I32:
      reader.i32();
      break;
    case Type.I64:
      reader.i64();
      break;
    case Type.Double:
      reader.double();
      break;
    case Type.Uuid:
      reader.take(16);
      break;
    case Type.String:
      reader.take(reader.size());
      break;
    case Type.Struct:
      for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
        skipField(reader, field, depth + 1);
      }
      break;
    case Type.List:
    case Type.Set:
      skipEntries(reader, reader.list(), [reader.elementType], depth + 1);
      break;
    case Type.Map:
      skipEntries(reader, reader.map(), [reader.keyType, reader.elementType], depth + 1);
      break;
    default:
      reader.fail(`${type} is not a Thrift type`);
  }
}

function skipEntries(reader: ThriftReader, count: number, types: Type[], depth: number): void {
  for (let index = 0; index < count; index++) {
    for (const type of types) skipValue(reader, type, depth);
  }
}
