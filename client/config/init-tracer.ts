import { Diagnostics } from '../diagnostics/logger';
import { RemoteBaggageRestrictionManager } from '../remote-control/remote-baggage-restrictions';
import { RemoteThrottler } from '../remote-control/remote-throttler';
import { Tracer } from '../tracer';
import type { TracingConfig, TracingOptions } from './config';
import { DisabledTracer } from './disabled-tracer';
import { reporterOf } from './reporter-of';
import { samplerOf } from './sampler-of';

/** Makes a tracer. A mistake in the configuration throws here, at start, and never later. */
export function initTracer(config: TracingConfig, givenOptions?: TracingOptions): Tracer {
  const options = givenOptions ?? {};
  if (config?.disable) return new DisabledTracer(config.serviceName ?? '');
  if (!config?.serviceName) {
    throw new Error(
      'config.serviceName must be provided. Only initTracerFromEnv reads it from JAEGER_SERVICE_NAME or OTEL_SERVICE_NAME.',
    );
  }
  const { serviceName, throttler, baggageRestrictions } = config;
  const shared = { logger: options.logger, metrics: options.metrics };
  const host = config.reporter?.agentHost;
  const made: { close?(): unknown }[] = [];
  const keep = <Part extends (typeof made)[number]>(part: Part): Part => {
    made.push(part);
    return part;
  };
  try {
    const reporter = options.reporter ?? keep(reporterOf(config.reporter ?? {}, options));
    const sampler = keep(samplerOf(serviceName, config, options));
    const tracer = new Tracer(serviceName, reporter, sampler, {
      ...options,
      traceId128bit: options.traceId128bit ?? config.traceId128bit,
      shareRpcSpan: options.shareRpcSpan ?? config.shareRpcSpan,
      debugThrottler:
        options.throttler ??
        options.debugThrottler ??
        (throttler && keep(new RemoteThrottler(serviceName, { host, ...throttler, ...shared }))),
      baggageRestrictionManager:
        options.baggageRestrictionManager ??
        (baggageRestrictions &&
          keep(
            new RemoteBaggageRestrictionManager(serviceName, {
              host,
              ...baggageRestrictions,
              ...shared,
            }),
          )),
    });
    new Diagnostics(options.logger).info(
      `Initializing Spanline's tracer with ${nameOf(reporter)} and ${nameOf(sampler)}`,
    );
    return tracer;
  } catch (error) {
    // Or a program that goes on without tracing would keep their timers.
    for (const part of made) part.close?.();
    throw error;
  }
}

function nameOf(part: object): string {
  return part.toString && part.toString !== Object.prototype.toString
    ? String(part)
    : 'a custom part';
}

/** jaeger-client's other way to the same function. */
export const Configuration = { initTracer };
