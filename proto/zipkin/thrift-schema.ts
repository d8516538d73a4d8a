import { Field, Type } from '../thrift/protocol';

// Zipkin's version 1. Each constant is a field's whole header: its id and its type.

export const EMIT_ZIPKIN_BATCH = 'emitZipkinBatch';
export const CALL_SPANS = 1 * Field.Id + Type.List;

export const enum SpanField {
  TraceIdLow = 1 * Field.Id + Type.I64,
  Name = 3 * Field.Id + Type.String,
  Id = 4 * Field.Id + Type.I64,
  ParentId = 5 * Field.Id + Type.I64,
  Annotations = 6 * Field.Id + Type.List,
  BinaryAnnotations = 8 * Field.Id + Type.List,
  Debug = 9 * Field.Id + Type.Bool,
  Timestamp = 10 * Field.Id + Type.I64,
  Duration = 11 * Field.Id + Type.I64,
  TraceIdHigh = 12 * Field.Id + Type.I64,
}

export const enum AnnotationField {
  Timestamp = 1 * Field.Id + Type.I64,
  Value = 2 * Field.Id + Type.String,
  Host = 3 * Field.Id + Type.Struct,
}

export const enum BinaryAnnotationField {
  Key = 1 * Field.Id + Type.String,
  Value = 2 * Field.Id + Type.String,
  ValueType = 3 * Field.Id + Type.I32,
  Host = 4 * Field.Id + Type.Struct,
}

export const enum EndpointField {
  Ipv4 = 1 * Field.Id + Type.I32,
  Port = 2 * Field.Id + Type.I16,
  ServiceName = 3 * Field.Id + Type.String,
  Ipv6 = 4 * Field.Id + Type.String,
}

/** How a binary annotation's bytes are to be read. Numbers are big-endian in either protocol. */
export const enum ValueType {
  Bool = 0,
  Bytes = 1,
  I16 = 2,
  I32 = 3,
  I64 = 4,
  Double = 5,
  String = 6,
}
