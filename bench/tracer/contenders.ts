import type * as otel from '@opentelemetry/api';
import type * as opentracing from 'opentracing';
import { type Destination, openTelemetrySdk, spanlineTracer } from './set-ups';

export interface Setting extends Destination {
  readonly sampled: boolean;
}

export interface Contender {
  /** Makes one trace: a root and four children, each with five tags. */
  trace(serial: number): void;
  /** Resolves once every span has been sent. */
  close(): Promise<void>;
}

export const SPANS_PER_TRACE = 5;

export const CONTENDERS = {
  'Spanline, OpenTracing, UDP': (setting: Setting) =>
    throughOpenTracing(spanlineTracer(setting, setting.sampled, 'udp')),
  'jaeger-client, UDP': ({ sampled, udpPort }: Setting) =>
    throughOpenTracing(
      require('jaeger-client').initTracer({
        serviceName: 'checkout',
        sampler: { type: 'const', param: sampled ? 1 : 0 },
        reporter: { agentHost: '127.0.0.1', agentPort: udpPort },
      }),
    ),
  'Spanline, OpenTelemetry, UDP': (setting: Setting) => registeredSpanline(setting, 'udp'),
  'Spanline, OpenTelemetry, OTLP': (setting: Setting) => registeredSpanline(setting, 'otlp'),
  'OpenTelemetry SDK, OTLP': (setting: Setting) =>
    throughOpenTelemetry(openTelemetrySdk(setting, setting.sampled)),
} satisfies Record<string, (setting: Setting) => Contender>;

function throughOpenTracing(
  tracer: opentracing.Tracer & { close(done: () => void): void },
): Contender {
  function finishWithTags(span: opentracing.Span, serial: number): void {
    span.setTag('http.method', 'GET');
    span.setTag('http.url', '/api/orders/12345?expand=items');
    span.setTag('http.status_code', 200);
    span.setTag('cache.hit', serial % 2 === 0);
    span.setTag('request.number', serial);
    span.finish();
  }

  return {
    trace(serial) {
      const root = tracer.startSpan('GET /api/orders/:id');
      for (let child = 1; child < SPANS_PER_TRACE; child++) {
        finishWithTags(tracer.startSpan('load order', { childOf: root }), serial);
      }
      finishWithTags(root, serial);
    },
    close: () => new Promise((resolve) => tracer.close(resolve)),
  };
}

function registeredSpanline(setting: Setting, way: 'udp' | 'otlp'): Contender {
  const tracer = spanlineTracer(setting, setting.sampled, way);
  tracer.register();
  return throughOpenTelemetry(() => tracer.close());
}

function throughOpenTelemetry(close: () => Promise<void>): Contender {
  const { trace, context }: typeof otel = require('@opentelemetry/api');
  const tracer = trace.getTracer('checkout');

  function endWithAttributes(span: otel.Span, serial: number): void {
    span.setAttribute('http.method', 'GET');
    span.setAttribute('http.url', '/api/orders/12345?expand=items');
    span.setAttribute('http.status_code', 200);
    span.setAttribute('cache.hit', serial % 2 === 0);
    span.setAttribute('request.number', serial);
    span.end();
  }

  return {
    trace(serial) {
      const root = tracer.startSpan('GET /api/orders/:id');
      const parent = trace.setSpan(context.active(), root);
      for (let child = 1; child < SPANS_PER_TRACE; child++) {
        endWithAttributes(tracer.startSpan('load order', undefined, parent), serial);
      }
      endWithAttributes(root, serial);
    },
    close,
  };
}
