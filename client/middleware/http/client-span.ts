import { validateHeaderName, validateHeaderValue } from 'node:http';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { headerChanges } from '../../propagation/header-changes';
import { type HeaderChanges, type HeaderEntry, REQUEST } from '../../propagation/header-merger';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { conventionsOf, tagMethod, withoutBrackets } from './conventions';
import { redactUrl } from './redact-url';

/** Named by method alone: a client knows no route, and a path would give unbounded cardinality. */
export function startClientSpan(tracer: Tracer, component: string, rawMethod: unknown): Span {
  const method = typeof rawMethod === 'string' && rawMethod ? rawMethod.toUpperCase() : 'GET';
  const span = tracer.startSpan(method, { tags: { 'span.kind': 'client', component } });
  tagMethod(span, conventionsOf(tracer), method);
  return span;
}

/** The changes that propagate the span. A header that HTTP forbids would fail the application's call. */
export function changesFor(
  tracer: Tracer,
  span: Span,
  headers: readonly HeaderEntry[],
  url: string,
): HeaderChanges {
  const allowed: HeaderChanges = new Map();
  const changes = headerChanges(tracer, span, FORMAT_HTTP_HEADERS, headers, REQUEST, url);
  for (const [name, value] of changes) {
    try {
      const text = value === undefined ? undefined : String(value);
      validateHeaderName(name);
      validateHeaderValue(name, text ?? '');
      allowed.set(name.toLowerCase(), text);
    } catch (error) {
      tracer.diagnostics.error('Left out a header that HTTP does not allow', error);
    }
  }
  return allowed;
}

export function tagDestination(span: Span, url: string, hostname: string, port: number): void {
  const { old, stable } = conventionsOf(span.tracer());
  const redacted = redactUrl(url);
  if (old) span.setTag('http.url', redacted).setTag('peer.hostname', hostname);
  if (old && port > 0) span.setTag('peer.port', port);
  if (!stable) return;
  span.setAttributes({
    'url.full': redacted,
    'server.address': withoutBrackets(hostname),
    'server.port': port > 0 ? port : undefined,
  });
}

export function defaultPort(protocol: string): number {
  return protocol === 'https:' ? 443 : 80;
}
