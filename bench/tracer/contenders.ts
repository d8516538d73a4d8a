import type * as opentracing from 'opentracing';

export interface Setting {
  readonly sampled: boolean;
  readonly udpPort: number;
}

export interface Contender {
  /** Makes one trace: a root and four children, each with five tags. */
  trace(serial: number): void;
  /** Resolves once every span has been sent. */
  close(): Promise<void>;
}

export const SPANS_PER_TRACE = 5;

export const CONTENDERS = {
  Spanline: (setting: Setting): Contender => throughOpenTracing('spanline', setting),
  'jaeger-client': (setting: Setting): Contender => throughOpenTracing('jaeger-client', setting),
};

function throughOpenTracing(packageName: string, { sampled, udpPort }: Setting): Contender {
  const tracer: opentracing.Tracer & { close(done: () => void): void } = require(
    packageName,
  ).initTracer({
    serviceName: 'checkout',
    sampler: { type: 'const', param: sampled ? 1 : 0 },
    reporter: { agentHost: '127.0.0.1', agentPort: udpPort },
  });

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
