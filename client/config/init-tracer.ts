import { Diagnostics } from '../diagnostics/logger';
import { RemoteBaggageRestrictionManager } from '../remote-config/remote-baggage-restrictions';
import { RemoteThrottler } from '../remote-config/remote-throttler';
import { SpanContext } from '../span/span-context';
import { Tracer } from '../tracer';
import type { TracingConfig, TracingOptions } from './config';
import { createReporter } from './create-reporter';
import { createSampler } from './create-sampler';

/** Makes a tracer. A mistake in the configuration throws here, at start, and never later. */
export function initTracer(config: TracingConfig, tracingOptions?: TracingOptions): Tracer {
  const options = tracingOptions ?? {};
  if (config?.disable) return new DisabledTracer(config.serviceName ?? '');
  if (!config?.serviceName) {
    throw new Error(
      'config.serviceName must be provided. Only initTracerFromEnv reads it from JAEGER_SERVICE_NAME or OTEL_SERVICE_NAME.',
    );
  }
  const { serviceName, throttler, baggageRestrictions } = config;
  const shared = { logger: options.logger, metrics: options.metrics };
  const host = config.reporter?.agentHost;
  const created: { close?(): unknown }[] = [];
  const track = <Part extends (typeof created)[number]>(part: Part): Part => {
    created.push(part);
    return part;
  };
  try {
    const reporter = options.reporter ?? track(createReporter(config.reporter ?? {}, options));
    const sampler = track(createSampler(serviceName, config, options));
    const tracer = new Tracer(serviceName, reporter, sampler, {
      ...options,
      traceId128bit: options.traceId128bit ?? config.traceId128bit,
      shareRpcSpan: options.shareRpcSpan ?? config.shareRpcSpan,
      debugThrottler:
        options.throttler ??
        options.debugThrottler ??
        (throttler && track(new RemoteThrottler(serviceName, { host, ...throttler, ...shared }))),
      baggageRestrictionManager:
        options.baggageRestrictionManager ??
        (baggageRestrictions &&
          track(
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
    for (const part of created) part.close?.();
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

/** Has every method, so that a program needs no branch for it, and records nothing. */
class DisabledTracer extends Tracer {
  override inject(): void {}

  override extract(): SpanContext {
    return new SpanContext();
  }

  /** OpenTelemetry's API does nothing by itself. */
  override register(): boolean {
    return false;
  }
}
