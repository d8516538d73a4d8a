/** A trace in the format of Jaeger's query API. Times are in microseconds. */
export interface JsonTrace {
  traceID: string;
  spans: JsonSpan[];
  processes: Record<string, JsonProcess>;
  warnings: string[] | null;
}

export interface JsonSpan {
  traceID: string;
  spanID: string;
  flags?: number;
  operationName: string;
  references: JsonReference[];
  startTime: number;
  duration: number;
  tags: JsonTag[];
  logs: JsonLog[];
  processID: string;
  warnings: string[] | null;
}

export interface JsonReference {
  refType: 'CHILD_OF' | 'FOLLOWS_FROM';
  traceID: string;
  spanID: string;
}

export interface JsonLog {
  timestamp: number;
  fields: JsonTag[];
}

export interface JsonProcess {
  serviceName: string;
  tags: JsonTag[];
}

export interface JsonTag {
  key: string;
  type: 'string' | 'bool' | 'int64' | 'float64' | 'binary';
  /** A number that JSON cannot hold exactly is text, and keeps its type. Binary is base64. */
  value: string | number | boolean;
}
