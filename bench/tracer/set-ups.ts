import type { Tracer, TracingOptions } from 'spanline';

// Each package is loaded only by the process that measures it.

export interface Destination {
  readonly udpPort: number;
  readonly otlpUrl: string;
}

export function spanlineTracer(
  { udpPort, otlpUrl }: Destination,
  sampled: boolean,
  way: 'udp' | 'otlp',
  options?: TracingOptions,
): Tracer {
  const reporter =
    way === 'udp' ? { agentHost: '127.0.0.1', agentPort: udpPort } : { otlpEndpoint: otlpUrl };
  const sampler = { type: 'const', param: sampled ? 1 : 0 };
  return require('spanline').initTracer({ serviceName: 'checkout', sampler, reporter }, options);
}

/** Registers the SDK, and returns the function that flushes and ends it. */
export function openTelemetrySdk({ otlpUrl }: Destination, sampled: boolean): () => Promise<void> {
  const sdk = require('@opentelemetry/sdk-trace-node');
  const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-proto');
  // Its default queue of 2,048 would drop spans at this rate, and look cheap for it.
  const processor = new sdk.BatchSpanProcessor(new OTLPTraceExporter({ url: otlpUrl }), {
    maxQueueSize: 100_000,
  });
  const root = sampled ? new sdk.AlwaysOnSampler() : new sdk.AlwaysOffSampler();
  const provider = new sdk.NodeTracerProvider({
    sampler: new sdk.ParentBasedSampler({ root }),
    spanProcessors: [processor],
  });
  provider.register();
  return () => provider.shutdown();
}
