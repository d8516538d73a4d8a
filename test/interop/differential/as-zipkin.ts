import { asText } from './as-text';
import type { SentSpan } from './workload';

/** Version 2 of Zipkin's JSON. It has only text for tags, and no links or fields of logs. */
export function asZipkinJson(spans: SentSpan[]): Buffer {
  const list = spans.map((span) => {
    const tags = { ...span.processTags, ...span.tags };
    if (span.outcome === 'failed') tags.error = span.logs.length > 0 ? 'it broke' : 'true';
    return {
      traceId: span.traceId.replace(/^0{16}/, ''),
      id: span.id,
      parentId: span.parentId,
      shared: span.shared,
      name: span.name,
      kind: span.kind === 'internal' ? undefined : span.kind?.toUpperCase(),
      timestamp: span.startMicros,
      duration: span.durationMicros,
      localEndpoint: { serviceName: span.service, ipv4: '127.0.0.3', port: 8080 },
      remoteEndpoint:
        span.kind === 'client' ? { serviceName: 'database', ipv6: '::1', port: 5432 } : undefined,
      tags: Object.fromEntries(Object.entries(tags).map(([key, value]) => [key, asText(value)])),
      annotations: span.logs.map(({ micros, event }) => ({ timestamp: micros, value: event })),
    };
  });
  return Buffer.from(JSON.stringify(list));
}
