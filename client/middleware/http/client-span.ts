import { validateHeaderName, validateHeaderValue } from 'node:http';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { redactUrl } from './redact-url';

export type HeaderPair = [name: string, value: string];

/** Named by method alone: a client knows no route, and a path would give unbounded cardinality. */
export function startClientSpan(tracer: Tracer, component: string, rawMethod: unknown): Span {
  const method = typeof rawMethod === 'string' && rawMethod ? rawMethod.toUpperCase() : 'GET';
  return tracer.startSpan(method, {
    tags: { 'span.kind': 'client', component, 'http.method': method },
  });
}

/** The headers that propagate the span. One that HTTP forbids would fail the application's call. */
export function headersFor(tracer: Tracer, span: Span): HeaderPair[] {
  const carrier: Record<string, unknown> = {};
  tracer.inject(span, FORMAT_HTTP_HEADERS, carrier);
  const pairs: HeaderPair[] = [];
  for (const name of Object.keys(carrier)) {
    try {
      const value = String(carrier[name]);
      validateHeaderName(name);
      validateHeaderValue(name, value);
      pairs.push([name.toLowerCase(), value]);
    } catch (error) {
      tracer.diagnostics.error('Left out a header that HTTP does not allow', error);
    }
  }
  return pairs;
}

export function tagDestination(span: Span, url: string, hostname: string, port: number): void {
  span.setTag('http.url', redactUrl(url)).setTag('peer.hostname', hostname);
  if (port > 0) span.setTag('peer.port', port);
}

export function defaultPort(protocol: string): number {
  return protocol === 'https:' ? 443 : 80;
}
