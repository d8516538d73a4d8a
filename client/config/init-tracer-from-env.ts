import type { JaegerOptions, JaegerTracer } from '../compatibility/jaeger-tracer';
import { Diagnostics } from '../diagnostics/logger';
import { layered } from '../layered';
import { httpConventionsOf } from '../middleware/http/conventions';
import type { PropagatorName } from '../propagation/propagators';
import { LoggingReporter, NoopReporter } from '../reporters/local-reporters';
import type { Tracer } from '../tracer';
import type { ReporterConfig, SamplerConfig, TracingConfig, TracingOptions } from './config';
import { Environment } from './environment';
import { initTracer } from './init-tracer';
import { jaegerSettings, otelSettings } from './variables';

/** OpenTelemetry's default is W3C's headers. Jaeger's stay, for the services that read only those. */
const OTEL_PROPAGATORS: readonly PropagatorName[] = ['jaeger', 'w3c'];

/** Like `initTracer`. What the arguments omit comes from `JAEGER_*`, then from `OTEL_*`. */
export function initTracerFromEnv(config: TracingConfig, options: JaegerOptions): JaegerTracer;
export function initTracerFromEnv(config?: TracingConfig, options?: TracingOptions): Tracer;
export function initTracerFromEnv(config?: TracingConfig, options?: TracingOptions): Tracer {
  const resolved = withEnvironment(config ?? {}, options ?? {}, process.env);
  if (!resolved.config.serviceName && !resolved.config.disable) {
    throw new Error(
      'config.serviceName must be provided, or JAEGER_SERVICE_NAME or OTEL_SERVICE_NAME be set',
    );
  }
  return initTracer(resolved.config, resolved.options);
}

export function withEnvironment(
  config: TracingConfig,
  options: TracingOptions,
  env: Environment['env'],
): { config: TracingConfig; options: TracingOptions } {
  const diagnostics = new Diagnostics(options.logger);
  const environment = new Environment(env, (message) => diagnostics.warn(message));
  const jaeger = jaegerSettings(environment);
  const otel = otelSettings(environment);
  const reporter = mergeReporter(config.reporter ?? {}, jaeger.reporter, otel.reporter);
  const sends = otel.sends || namesDestination(reporter);
  const usesJaeger = jaeger.serviceName || namesDestination(jaeger.reporter);
  const propagators = environment.hasAny('OTEL_') && !usesJaeger ? OTEL_PROPAGATORS : undefined;
  const unsent = reporter.logSpans ? new LoggingReporter(options.logger) : new NoopReporter();
  return {
    config: {
      ...config,
      serviceName: config.serviceName || jaeger.serviceName || otel.serviceName,
      disable: config.disable || jaeger.disable || otel.disable,
      sampler: mergeSampler(config.sampler ?? {}, jaeger.sampler, otel.sampler, environment),
      reporter,
    },
    options: {
      ...options,
      tags: { ...otel.tags, ...jaeger.tags, ...options.tags },
      propagators: options.propagators ?? otel.propagators ?? propagators,
      httpConventions: httpConventionsOf(environment.text('OTEL_SEMCONV_STABILITY_OPT_IN')),
      spanLimits: layered(otel.spanLimits, options.spanLimits),
      reporter: options.reporter ?? (sends ? undefined : unsent),
    },
  };
}

/** A destination never mixes `JAEGER_*` and `OTEL_*`, or credentials could go to the wrong host. */
function mergeReporter(
  explicit: ReporterConfig,
  jaeger: ReporterConfig,
  otel: ReporterConfig,
): ReporterConfig {
  const { logSpans, flushIntervalMs, maxSpanBatchSize } = otel;
  const shared: ReporterConfig = { logSpans, flushIntervalMs, maxSpanBatchSize };
  if (namesDestination(layered(jaeger, explicit)) && !explicit.otlpEndpoint)
    return layered(shared, jaeger, explicit);
  const { username, password, authToken, collectorEndpoint, ...rest } = jaeger;
  return layered(explicit.otlpEndpoint ? shared : otel, rest, explicit);
}

function namesDestination(reporter: ReporterConfig): boolean {
  const { agentHost, agentPort, collectorEndpoint, otlpEndpoint } = reporter;
  return Boolean(agentHost || agentPort || collectorEndpoint || otlpEndpoint);
}

function mergeSampler(
  explicit: SamplerConfig,
  jaeger: SamplerConfig,
  otel: SamplerConfig,
  { warn }: Environment,
): SamplerConfig | undefined {
  // A parameter means something only to the type that it was set for.
  const type = explicit.type ?? jaeger.type ?? otel.type;
  const fitting = [otel, jaeger].map((layer) =>
    layer.type && layer.type !== type ? { ...layer, param: undefined } : layer,
  );
  const sampler = layered(...fitting, explicit);
  if (explicit.param === undefined && !isUsable(sampler)) {
    warn(
      `Ignoring JAEGER_SAMPLER_TYPE and JAEGER_SAMPLER_PARAM: the ${type ?? 'remote'} sampler needs ${type === 'ratelimiting' ? 'a rate' : 'a probability from 0 to 1'}.`,
    );
    return { ...sampler, type: explicit.type, param: undefined };
  }
  return Object.keys(sampler).length > 0 ? sampler : undefined;
}

function isUsable({ type = 'remote', param }: SamplerConfig): boolean {
  if (param === undefined) return type !== 'probabilistic' && type !== 'ratelimiting';
  return param <= 1 || type === 'const' || type === 'ratelimiting';
}
