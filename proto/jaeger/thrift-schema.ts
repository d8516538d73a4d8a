/** The field ids and enumerations of Jaeger's Thrift structs, for the decoder and the encoder. */

export const EMIT_BATCH = 'emitBatch';

export const enum EmitBatchId {
  Batch = 1,
}

export const enum BatchId {
  Process = 1,
  Spans = 2,
  SequenceNumber = 3,
  Statistics = 4,
}

export const enum StatisticsId {
  QueueFull = 1,
  TooLarge = 2,
  SendFailed = 3,
}

export const enum ProcessId {
  ServiceName = 1,
  Tags = 2,
}

export const enum SpanId {
  TraceIdLow = 1,
  TraceIdHigh = 2,
  SpanId = 3,
  ParentSpanId = 4,
  OperationName = 5,
  References = 6,
  Flags = 7,
  StartTime = 8,
  Duration = 9,
  Tags = 10,
  Logs = 11,
}

export const enum ReferenceId {
  Type = 1,
  TraceIdLow = 2,
  TraceIdHigh = 3,
  SpanId = 4,
}

export const enum ReferenceType {
  ChildOf = 0,
  FollowsFrom = 1,
}

export const enum LogId {
  Timestamp = 1,
  Fields = 2,
}

export const enum TagId {
  Key = 1,
  Type = 2,
  String = 3,
  Double = 4,
  Bool = 5,
  Long = 6,
  Binary = 7,
}

export const enum TagType {
  String = 0,
  Double = 1,
  Bool = 2,
  Long = 3,
  Binary = 4,
}
