import type { Span } from '../../proto/span';

/** An empty name cannot be picked from a list or clicked. These are Jaeger's placeholders. */
export function fillEmptyNames(span: Span): void {
  span.resource.serviceName ||= 'empty-service-name';
  span.name ||= 'empty-span-name';
}
