import type { TracingOptions } from '../config/config';
import type { Tracer } from '../tracer';
import type { SpanOptions } from '../tracer-options';

/** The options that @types/jaeger-client has. It requires the argument, even if it is empty. */
export type JaegerOptions = Pick<
  TracingOptions,
  'reporter' | 'metrics' | 'logger' | 'tags' | 'traceId128bit' | 'contextKey'
>;

// An app written for jaeger-client assigns OpenTracing's spans to `let span = tracer.startSpan('a')`.
// One written for Spanline passes that variable to OpenTelemetry. No other type allows both.
// biome-ignore lint/suspicious/noExplicitAny: see above
type EitherClients = any;

/** A `Tracer` for code that was written for either client. Declare it as a `Tracer` to have its spans checked. */
export type JaegerTracer = {
  startSpan(name: string, options?: SpanOptions): EitherClients;
  extract(format: string, carrier: unknown): EitherClients;
} & Tracer;
