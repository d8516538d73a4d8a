import * as opentracing from 'opentracing';
import type { ReferenceRecord } from './record';
import { Span } from './span';
import { SpanContext } from './span-context';

export const NO_REFERENCES: readonly ReferenceRecord[] = [];
export const MAX_REFERENCES = 1024;

/** The context of whatever was given as a span or a context, if it has one that can be used. */
export function contextOf(given: unknown): SpanContext | undefined {
  if (given instanceof Span) return given.ids;
  if (given instanceof SpanContext) return given;
  if (typeof given !== 'object' || given === null) return undefined;
  // jaeger-client's, or one from a second copy of this package.
  const foreign = typeof (given as Span).context === 'function' ? (given as Span).context() : given;
  const context = SpanContext.fromString(String(foreign));
  return context?.copy({ ...(foreign as SpanContext).baggage }, '', true);
}

export function readReferences(references: readonly opentracing.Reference[]): ReferenceRecord[] {
  return references.slice(0, MAX_REFERENCES).flatMap((reference) => {
    const ids = contextOf(reference?.referencedContext());
    return ids ? [{ childOf: reference.type() === opentracing.REFERENCE_CHILD_OF, ids }] : [];
  });
}

/** The first child-of reference, or else the first of any kind. One with ids beats one without. */
export function parentAmong(references: readonly ReferenceRecord[]): SpanContext | undefined {
  const valid = references.filter(({ ids }) => ids.isValid);
  return (valid.find(({ childOf }) => childOf) ?? valid[0] ?? references[0])?.ids;
}
