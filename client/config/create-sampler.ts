import { ConstSampler } from '../samplers/const-sampler';
import { ProbabilisticSampler } from '../samplers/probabilistic-sampler';
import { RateLimitingSampler } from '../samplers/rate-limiting-sampler';
import { RemoteSampler, type RemoteSamplerOptions } from '../samplers/remote-sampler';
import type { Sampler } from '../samplers/sampler';
import { headersOf } from '../senders/connection';
import type { ReporterConfig, SamplerConfig, TracingConfig, TracingOptions } from './config';

const LOCAL_SAMPLERS = new Map<string, (param: number) => Sampler>([
  ['const', (param) => new ConstSampler(param > 0)],
  ['probabilistic', (param) => new ProbabilisticSampler(param)],
  ['ratelimiting', (param) => new RateLimitingSampler(param)],
]);

export const SAMPLER_TYPES = [...LOCAL_SAMPLERS.keys(), 'remote'];

export function createSampler(
  serviceName: string,
  config: TracingConfig,
  options: TracingOptions,
): Sampler {
  const reporter = config.reporter ?? {};
  const { type = 'remote', param } = config.sampler ?? {};
  if (!SAMPLER_TYPES.includes(type)) {
    throw new Error(
      `sampler.type must be one of ${SAMPLER_TYPES.join(', ')}; not ${JSON.stringify(type)}`,
    );
  }
  const local = LOCAL_SAMPLERS.get(type);
  const mayBeAbsent = type === 'remote' || type === 'const';
  if (param === undefined ? !mayBeAbsent : typeof param !== 'number' || Number.isNaN(param)) {
    throw new Error(`Expecting sampler.param to be a number. Received ${param}`);
  }
  if (local) return local(param ?? 1);

  const { logger, metrics, maxOperations, onSamplerUpdate } = options;
  const remote = config.sampler ? remoteOptionsOf(config.sampler) : options;
  const hasAddress = Boolean(config.sampler?.url || remote.hostPort || remote.host);
  // OTLP has no place to ask for a strategy, and its users expect every trace.
  const hasNoSource = reporter.otlpEndpoint && !reporter.agentHost && !hasAddress && !remote.port;
  if (hasNoSource && !config.sampler && !options.sampler) return new ConstSampler(true);
  const source = hasAddress ? {} : strategySource(reporter, remote);
  return new RemoteSampler(serviceName, {
    ...remote,
    ...source,
    logger,
    metrics,
    maxOperations,
    onSamplerUpdate,
  });
}

function remoteOptionsOf(config: SamplerConfig): RemoteSamplerOptions {
  const { param, refreshIntervalMs, ...address } = config;
  const sampler = param === undefined ? undefined : new ProbabilisticSampler(param);
  return { ...address, sampler, refreshInterval: refreshIntervalMs };
}

/** Strategies come from wherever the spans go. */
function strategySource(
  reporter: ReporterConfig,
  { port, samplingPath }: RemoteSamplerOptions,
): RemoteSamplerOptions {
  const { agentHost, collectorEndpoint = '', tls } = reporter;
  if (agentHost || port || !URL.canParse(collectorEndpoint)) return { host: agentHost };
  const url = new URL(collectorEndpoint);
  url.pathname = samplingPath ?? `${url.pathname.replace(/(\/api\/traces)?\/*$/, '')}/api/sampling`;
  return { url: url.href, headers: headersOf(reporter), tls };
}
