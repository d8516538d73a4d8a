import type { FlatTags, JaegerSpan } from '../../proto/jaeger/thrift-encoder';
import type { SpanContext } from './span-context';

/** A finished span, as the senders' encoders read it. */
export interface SpanRecord extends JaegerSpan {
  readonly ids: SpanContext;
  readonly references: readonly ReferenceRecord[];
  readonly logs: readonly LogRecord[];
}

export interface ReferenceRecord {
  readonly childOf: boolean;
  readonly ids: SpanContext;
}

export interface LogRecord {
  readonly timeUs: number;
  readonly fields: FlatTags;
}
