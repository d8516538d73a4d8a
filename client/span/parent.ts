import * as opentracing from 'opentracing';
import { fromOtelContext } from '../opentelemetry/span-context';
import type { ReferenceRecord } from './record';
import { Span } from './span';
import { SpanContext } from './span-context';

/** The context of whatever was given as a span or a context, if it has one that can be used. */
export function contextOf(candidate: unknown): SpanContext | undefined {
  if (candidate instanceof Span) return candidate.ids;
  if (candidate instanceof SpanContext) return candidate;
  if (typeof candidate !== 'object' || candidate === null) return undefined;
  const span = candidate as Partial<Span>;
  if (!span.context && span.spanContext) return fromOtelContext(span.spanContext());
  // jaeger-client's, or one from a second copy of this package.
  const foreign = (span.context ? span.context() : candidate) as Partial<SpanContext>;
  if (!foreign.baggage) return undefined;
  const context = SpanContext.fromString(String(foreign)) ?? new SpanContext();
  return context.copy({ ...foreign.baggage }, foreign.debugId ?? '', true);
}

export function readReferences(references: readonly opentracing.Reference[]): ReferenceRecord[] {
  return references.flatMap((reference) => {
    const ids = contextOf(reference?.referencedContext());
    return ids ? [{ childOf: reference.type() === opentracing.REFERENCE_CHILD_OF, ids }] : [];
  });
}

/** The first child-of reference, or else the first of any kind. One with ids beats one without. */
export function parentAmong(references: readonly ReferenceRecord[]): SpanContext | undefined {
  const valid = references.filter(({ ids }) => ids.isValid);
  return (valid.find(({ childOf }) => childOf) ?? valid[0] ?? references[0])?.ids;
}
