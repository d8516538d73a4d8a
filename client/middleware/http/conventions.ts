import { errorType, isError } from '../../span/error-text';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';

const KNOWN_METHODS = new Set([
  'CONNECT',
  'DELETE',
  'GET',
  'HEAD',
  'OPTIONS',
  'PATCH',
  'POST',
  'PUT',
  'QUERY',
  'TRACE',
]);

/** Any other method is `_OTHER`, which bounds the attribute's cardinality. */
export function methodAttributes(method: string): [string, string][] {
  if (KNOWN_METHODS.has(method)) return [['http.request.method', method]];
  return [
    ['http.request.method', '_OTHER'],
    ['http.request.method_original', method],
  ];
}

/** Whether HTTP spans get OpenTracing's tags, OpenTelemetry's stable attributes, or both. */
export interface HttpConventions {
  readonly old: boolean;
  readonly stable: boolean;
}

export const OLD_CONVENTIONS: HttpConventions = { old: true, stable: false };
export const STABLE_CONVENTIONS: HttpConventions = { old: false, stable: true };

/** @param optIn the value of `OTEL_SEMCONV_STABILITY_OPT_IN`, which may name other areas too */
export function httpConventionsOf(optIn = ''): HttpConventions {
  const areas = optIn.toLowerCase().split(/\s*,\s*/);
  if (areas.includes('http/dup')) return { old: true, stable: true };
  return areas.includes('http') ? STABLE_CONVENTIONS : OLD_CONVENTIONS;
}

export function conventionsOf(tracer: Tracer): HttpConventions {
  return tracer.options.httpConventions ?? OLD_CONVENTIONS;
}

export function tagMethod(span: Span, conventions: HttpConventions, method: string): void {
  if (conventions.old) span.setTag('http.method', method);
  if (!conventions.stable) return;
  for (const [key, value] of methodAttributes(method)) span.setAttribute(key, value);
}

export function tagStatus(span: Span, conventions: HttpConventions, status: number): void {
  if (conventions.old) span.setTag('http.status_code', status);
  if (conventions.stable) span.setAttribute('http.response.status_code', status);
}

/** @param cause what was thrown, or else the status code, or neither for a connection that ended */
export function tagErrorType(span: Span, conventions: HttpConventions, cause: unknown): void {
  if (!conventions.stable) return;
  const type = isError(cause) ? errorType(cause) : typeof cause === 'number' && String(cause);
  span.setAttribute('error.type', type || '_OTHER');
}

/** A URL has an IPv6 address in brackets, and `server.address` has it without. */
export function withoutBrackets(hostname: string): string {
  return hostname.startsWith('[') ? hostname.slice(1, -1) : hostname;
}
