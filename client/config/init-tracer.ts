import { RemoteReporter } from '../reporters/remote-reporter';
import type { Reporter } from '../reporters/reporter';
import { UDPSender } from '../reporters/udp-sender';
import { ConstSampler } from '../samplers/const-sampler';
import { ProbabilisticSampler } from '../samplers/probabilistic-sampler';
import type { Sampler } from '../samplers/sampler';
import { Tracer } from '../tracer';
import type { ReporterConfig, SamplerConfig, TracingConfig, TracingOptions } from './config';

/** Makes a tracer. A mistake in the configuration throws here, at start, and never later. */
export function initTracer(config: TracingConfig, options: TracingOptions = {}): Tracer {
  if (!config?.serviceName) throw new Error('config.serviceName must be provided');
  const sampler = samplerOf(config.sampler ?? {});
  const reporter = options.reporter ?? reporterOf(config.reporter ?? {}, options);
  return new Tracer(config.serviceName, reporter, sampler, options);
}

function samplerOf({ type = 'const', param = 1 }: SamplerConfig): Sampler {
  if (typeof param !== 'number') {
    throw new Error(`Expecting sampler.param to be a number. Received ${param}`);
  }
  if (type === 'const') return new ConstSampler(param > 0);
  if (type === 'probabilistic') return new ProbabilisticSampler(param);
  throw new Error(`sampler.type must be const or probabilistic, not ${JSON.stringify(type)}`);
}

function reporterOf(config: ReporterConfig, { logger, metrics }: TracingOptions): Reporter {
  const sender = new UDPSender({
    host: config.agentHost,
    port: config.agentPort,
    socketType: config.agentSocketType,
    maxPacketSize: config.maxPacketSize,
    logger,
  });
  return new RemoteReporter(sender, {
    bufferFlushInterval: config.flushIntervalMs,
    maxQueueBytes: config.maxQueueBytes,
    logger,
    metrics,
  });
}
