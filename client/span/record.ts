import type { FlatReference, FlatSpan } from '../../proto/flat-span';
import type { SpanContext } from './span-context';

/** A span that lives for hours must not grow without bound. A warning counts what it dropped. */
export const MAX_TAGS = 1024;
export const MAX_LOGS = 1024;
export const MAX_REFERENCES = 1024;

/** A finished span, as the senders' encoders read it. */
export interface SpanRecord extends FlatSpan {
  readonly ids: SpanContext;
  readonly references: readonly ReferenceRecord[];
}

export interface ReferenceRecord extends FlatReference {
  readonly ids: SpanContext;
}
