import type * as otel from '@opentelemetry/api';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import type { Contexts } from './contexts';
import type { BridgedTracer } from './provider';

/** The tracer's codec for HTTP headers, so that both APIs write and read the same ones. */
export class Propagator implements otel.TextMapPropagator {
  constructor(
    private readonly tracer: BridgedTracer,
    private readonly contexts: Contexts,
  ) {}

  inject(context: otel.Context, carrier: unknown, setter: otel.TextMapSetter): void {
    try {
      if (this.contexts.isSuppressed(context)) return;
      const headers: Record<string, string> = {};
      this.tracer.inject(this.contexts.parentIn(context), FORMAT_HTTP_HEADERS, headers);
      for (const name in headers) setter.set(carrier, name, headers[name]);
    } catch (error) {
      this.tracer.diagnostics.error('Could not inject a span context', error);
    }
  }

  extract(context: otel.Context, carrier: unknown, getter: otel.TextMapGetter): otel.Context {
    try {
      const headers: Record<string, unknown> = {};
      // Some getters cannot list their keys.
      const listed = getter.keys(carrier);
      for (const name of listed.length > 0 ? listed : this.fields()) {
        const value = getter.get(carrier, name);
        if (value !== undefined && name !== '__proto__') headers[name] = value;
      }
      const ids = this.tracer.extract(FORMAT_HTTP_HEADERS, headers);
      return ids ? this.contexts.withExtracted(context, ids) : context;
    } catch (error) {
      this.tracer.diagnostics.error('Could not extract a span context', error);
      return context;
    }
  }

  fields(): string[] {
    return this.tracer.formats.headerNames();
  }
}
