import { Diagnostics } from '../diagnostics/logger';
import { LoggingReporter } from '../reporters/logging-reporter';
import { NoopReporter } from '../reporters/noop-reporter';
import type { Tracer } from '../tracer';
import type { ReporterConfig, SamplerConfig, TracingConfig, TracingOptions } from './config';
import { initTracer } from './init-tracer';
import { jaegerSettings } from './jaeger-variables';
import { otelSettings } from './otel-variables';
import { Variables } from './variables';

/** Like `initTracer`. What the arguments leave open comes from `JAEGER_*`, then from `OTEL_*`. */
export function initTracerFromEnv(config?: TracingConfig, options?: TracingOptions): Tracer {
  const settled = withEnvironment(config ?? {}, options ?? {}, process.env);
  if (!settled.config.serviceName && !settled.config.disable) {
    throw new Error(
      'config.serviceName must be provided, or JAEGER_SERVICE_NAME or OTEL_SERVICE_NAME be set',
    );
  }
  return initTracer(settled.config, settled.options);
}

export function withEnvironment(
  config: TracingConfig,
  options: TracingOptions,
  env: Variables['env'],
): { config: TracingConfig; options: TracingOptions } {
  const diagnostics = new Diagnostics(options.logger);
  const variables = new Variables(env, (message) => diagnostics.warn(message));
  const jaeger = jaegerSettings(variables);
  const otel = otelSettings(variables);
  const reporter = reporterOf(config.reporter ?? {}, jaeger.reporter, otel.reporter);
  const sends = otel.sends || namesDestination(reporter);
  const unsent = reporter.logSpans ? new LoggingReporter(options.logger) : new NoopReporter();
  return {
    config: {
      ...config,
      serviceName: config.serviceName || jaeger.serviceName || otel.serviceName,
      disable: config.disable || jaeger.disable || otel.disable,
      sampler: samplerOf(config.sampler ?? {}, jaeger.sampler, otel.sampler, variables),
      reporter,
    },
    options: {
      ...options,
      tags: { ...otel.tags, ...jaeger.tags, ...options.tags },
      propagators: options.propagators ?? otel.propagators,
      reporter: options.reporter ?? (sends ? undefined : unsent),
    },
  };
}

/** A destination is not put together from both families, or one's secrets could go to the other's host. */
function reporterOf(
  given: ReporterConfig,
  jaeger: ReporterConfig,
  otel: ReporterConfig,
): ReporterConfig {
  const { logSpans, flushIntervalMs, maxSpanBatchSize } = otel;
  const anywhere: ReporterConfig = { logSpans, flushIntervalMs, maxSpanBatchSize };
  if (namesDestination(layered(jaeger, given)) && !given.otlpEndpoint)
    return layered(anywhere, jaeger, given);
  const { username, password, authToken, collectorEndpoint, ...rest } = jaeger;
  return layered(given.otlpEndpoint ? anywhere : otel, rest, given);
}

function namesDestination({
  agentHost,
  agentPort,
  collectorEndpoint,
  otlpEndpoint,
}: ReporterConfig): boolean {
  return Boolean(agentHost || agentPort || collectorEndpoint || otlpEndpoint);
}

function samplerOf(
  given: SamplerConfig,
  jaeger: SamplerConfig,
  otel: SamplerConfig,
  { warn }: Variables,
): SamplerConfig | undefined {
  // A parameter means something only to the type that it was set for.
  const type = given.type ?? jaeger.type ?? otel.type;
  const fitting = [otel, jaeger].map((layer) =>
    layer.type && layer.type !== type ? { ...layer, param: undefined } : layer,
  );
  const sampler = layered(...fitting, given);
  if (given.param === undefined && !isUsable(sampler)) {
    warn(
      `Ignoring JAEGER_SAMPLER_TYPE and JAEGER_SAMPLER_PARAM: the ${type ?? 'remote'} sampler needs ${type === 'ratelimiting' ? 'a rate' : 'a probability from 0 to 1'}.`,
    );
    return { ...sampler, type: given.type, param: undefined };
  }
  return Object.keys(sampler).length > 0 ? sampler : undefined;
}

function isUsable({ type = 'remote', param }: SamplerConfig): boolean {
  if (param === undefined) return type !== 'probabilistic' && type !== 'ratelimiting';
  return param <= 1 || type === 'const' || type === 'ratelimiting';
}

/** Later layers win, where they say anything. */
function layered<Fields extends object>(...layers: Fields[]): Fields {
  const entries = layers.flatMap((layer) => Object.entries(layer));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Fields;
}
