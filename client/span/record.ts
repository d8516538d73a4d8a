import type { FlatReference, FlatSpan } from '../../proto/flat-span';
import type { SpanContext } from './span-context';

/** A finished span, as the senders' encoders read it. */
export interface SpanRecord extends FlatSpan {
  readonly ids: SpanContext;
  readonly references: readonly ReferenceRecord[];
}

export interface ReferenceRecord extends FlatReference {
  readonly ids: SpanContext;
}

export const NO_REFERENCES: readonly ReferenceRecord[] = [];
