import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import type { Spanline } from './spanline';

export interface SentTrace {
  readonly traceId: string;
  readonly rootId: string;
  readonly childId: string;
}

export const START_MS = Date.now() - 60_000;

/** A root and a failed child, through a package with jaeger-client's interface. */
export async function sendThroughOpenTracing(
  client: any,
  service: string,
  reporter: object,
): Promise<SentTrace> {
  const config = { serviceName: service, sampler: { type: 'const', param: 1 }, reporter };
  const tracer = client.initTracer(config, { traceId128bit: true, tags: { region: 'north' } });
  const tags = { 'span.kind': 'server', order: `of ${service}`, total: 12.5, paid: true };
  const root = tracer.startSpan('checkout', { startTime: START_MS, tags });
  const child = tracer.startSpan('charge €', { childOf: root, startTime: START_MS + 5 });
  child.setTag('error', true).log({ event: 'declined', bank: 'Ünïon' }, START_MS + 7);
  child.finish(START_MS + 15);
  root.finish(START_MS + 20);
  await new Promise((resolve) => tracer.close(resolve));
  return {
    traceId: root.context().toTraceId().padStart(32, '0'),
    rootId: root.context().toSpanId().padStart(16, '0'),
    childId: child.context().toSpanId().padStart(16, '0'),
  };
}

/** The same trace, through the OpenTelemetry SDK and by default its protobuf exporter. */
export async function sendThroughOpenTelemetry(
  service: string,
  exporter: object,
  Exporter: any = OTLPTraceExporter,
): Promise<SentTrace> {
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': service, region: 'north' }),
    spanProcessors: [new BatchSpanProcessor(new Exporter(exporter))],
  });
  const tracer = provider.getTracer('shop');
  const at = (offsetMs: number) => new Date(START_MS + offsetMs);
  const attributes = { order: `of ${service}`, total: 12.5, paid: true };
  const root = tracer.startSpan('checkout', {
    kind: SpanKind.SERVER,
    startTime: at(0),
    attributes,
  });
  const child = tracer.startSpan(
    'charge €',
    { startTime: at(5) },
    trace.setSpan(ROOT_CONTEXT, root),
  );
  child.setStatus({ code: SpanStatusCode.ERROR }).addEvent('declined', { bank: 'Ünïon' }, at(7));
  child.end(at(15));
  root.end(at(20));
  await provider.shutdown();
  const { traceId, spanId } = root.spanContext();
  return { traceId, rootId: spanId, childId: child.spanContext().spanId };
}

export function post(url: string, type: string, body: Uint8Array, headers = {}): Promise<Response> {
  return fetch(url, { method: 'POST', headers: { 'content-type': type, ...headers }, body });
}

export function postSpans(server: Spanline, spans: Span[]): Promise<Response> {
  return post(server.url(4318, '/v1/traces'), 'application/x-protobuf', encodeOtlpProtobuf(spans));
}
