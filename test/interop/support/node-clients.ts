import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  BasicTracerProvider,
  BatchSpanProcessor,
  type SpanExporter,
} from '@opentelemetry/sdk-trace-base';
import { Annotation, BatchRecorder, ExplicitContext, jsonEncoder, Tracer } from 'zipkin';
import { HttpLogger } from 'zipkin-transport-http';
import { type SentTrace, START_MS } from '../../support/senders';

/** The checkout trace, through the OpenTelemetry SDK and any of its exporters. */
export async function sendThroughExporter(
  service: string,
  exporter: SpanExporter,
): Promise<SentTrace> {
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': service, region: 'north' }),
    spanProcessors: [new BatchSpanProcessor(exporter)],
  });
  const tracer = provider.getTracer('shop');
  const at = (offsetMs: number) => new Date(START_MS + offsetMs);
  const root = tracer.startSpan('checkout', {
    kind: SpanKind.SERVER,
    startTime: at(0),
    attributes: { order: `of ${service}`, total: 12.5, paid: true },
  });
  const underRoot = trace.setSpan(ROOT_CONTEXT, root);
  const child = tracer.startSpan('charge €', { startTime: at(5) }, underRoot);
  child.setStatus({ code: SpanStatusCode.ERROR, message: 'no funds' }).addEvent('declined', at(7));
  child.end(at(15));
  root.end(at(20));
  // Unlike the shutdown, this rejects when the export fails.
  await provider.forceFlush();
  await provider.shutdown();
  const { traceId, spanId } = root.spanContext();
  return { traceId, rootId: spanId, childId: child.spanContext().spanId };
}

/** The same through zipkin-js. It sends in the background, and logs a failure to the console. */
export function sendThroughZipkin(
  service: string,
  endpoint: string,
  version: 'JSON_V1' | 'JSON_V2',
): SentTrace {
  const logger = new HttpLogger({ endpoint, jsonEncoder: jsonEncoder[version], httpInterval: 50 });
  const tracer = new Tracer({
    ctxImpl: new ExplicitContext(),
    recorder: new BatchRecorder({ logger }),
    traceId128Bit: true,
  });
  const record = (offsetMs: number, annotation: any) =>
    tracer.recordAnnotation(annotation, (START_MS + offsetMs) * 1000);

  const root = tracer.createRootId();
  const child = tracer.createChildId(root);
  tracer.letId(child, () => {
    tracer.recordServiceName(service);
    record(5, new Annotation.LocalOperationStart('charge €'));
    tracer.recordBinary('error', 'no funds');
    record(7, new Annotation.Message('declined'));
    record(15, new Annotation.LocalOperationStop());
  });
  tracer.letId(root, () => {
    tracer.recordServiceName(service);
    tracer.recordRpc('checkout');
    record(0, new Annotation.ServerRecv());
    tracer.setTags({ region: 'north', order: `of ${service}`, total: 12.5, paid: true });
    record(20, new Annotation.ServerSend());
  });
  return { traceId: root.traceId, rootId: root.spanId, childId: child.spanId };
}
