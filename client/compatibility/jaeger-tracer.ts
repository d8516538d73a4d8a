import type * as opentracing from 'opentracing';
import type { TracingOptions } from '../config/config';
import type { AnySpan, Span } from '../span/span';
import type { SpanContext } from '../span/span-context';
import type { Tracer } from '../tracer';
import type { SpanOptions } from '../tracer-options';

// With @types/jaeger-client, `let span = tracer.startSpan('a')` can later hold any OpenTracing span.
// No type allows that and also requires members which OpenTracing lacks. So here those members are
// optional, and `any`, which is the only optional type that can be used without a check.
//
// Each method has two signatures. The generic one gives the exact type to a caller that asks for it,
// and with the plain one beside it, an ordinary method is still assignable to the pair.

type Extras<Own, Standard> = {
  // biome-ignore lint/suspicious/noExplicitAny: see above
  [Member in Exclude<keyof Own, keyof Standard>]?: any;
};

type AnyContext = opentracing.SpanContext & Extras<SpanContext, opentracing.SpanContext>;
type AnyTracer = opentracing.Tracer & Extras<Tracer, opentracing.Tracer>;

interface OpenTracingSpan extends opentracing.Span, Extras<Span, opentracing.Span> {
  context<Ids extends opentracing.SpanContext = AnyContext>(): Ids;
  context(): AnyContext;
  tracer<Owner extends opentracing.Tracer = AnyTracer>(): Owner;
  tracer(): AnyTracer;
}

/** The options that @types/jaeger-client has. It requires the argument, even if it is empty. */
export type JaegerOptions = Pick<
  TracingOptions,
  'reporter' | 'metrics' | 'logger' | 'tags' | 'traceId128bit' | 'contextKey'
>;

/**
 * A `Tracer` whose `startSpan` and `extract` are typed as in @types/jaeger-client, unless their
 * result is asked for as another type. For the exact types, declare the tracer as a `Tracer`.
 */
export type JaegerTracer = {
  startSpan<Started extends AnySpan = OpenTracingSpan>(
    name: string,
    options?: SpanOptions,
  ): Started;
  startSpan(name: string, options?: SpanOptions): OpenTracingSpan;
  extract<Found extends opentracing.SpanContext = AnyContext>(
    format: string,
    carrier: unknown,
  ): Found | null;
  extract(format: string, carrier: unknown): AnyContext | null;
} & Tracer;
