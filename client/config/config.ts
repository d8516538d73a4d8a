import type { RemoteBaggageRestrictionOptions } from '../remote-control/remote-baggage-restrictions';
import type { Reporter } from '../reporters/reporter';
import type { RemoteSamplerOptions } from '../samplers/remote-sampler';
import type { HttpTransportOptions } from '../senders/http-transport';
import type { Throttler, TracerOptions } from '../tracer-options';

export interface TracingConfig {
  serviceName?: string;
  /** Makes a tracer that records, sends and injects nothing. */
  disable?: boolean;
  sampler?: SamplerConfig;
  reporter?: ReporterConfig;
  /** Forced traces then need credits from the agent. */
  throttler?: { host?: string; port?: number; refreshIntervalMs?: number };
  /** Baggage keys then need the agent's leave. */
  baggageRestrictions?: Pick<
    RemoteBaggageRestrictionOptions,
    'host' | 'port' | 'refreshIntervalMs' | 'denyUntilLoaded'
  >;
}

export interface SamplerConfig {
  /** `const`, `probabilistic`, `ratelimiting`, or by default `remote`. */
  type?: string;
  /** In that order: 1 or 0; a probability; traces a second; the probability until the first answer. */
  param?: number;
  hostPort?: string;
  host?: string;
  port?: number;
  samplingPath?: string;
  /** The whole URL of the strategy, in place of the four above. */
  url?: string;
  refreshIntervalMs?: number;
}

type Mutable<Fields> = { -readonly [Key in keyof Fields]: Fields[Key] };

export interface ReporterConfig extends Mutable<HttpTransportOptions> {
  logSpans?: boolean;
  /** By default `localhost`. */
  agentHost?: string;
  /** By default 6832. */
  agentPort?: number;
  /** `udp4` or `udp6`. */
  agentSocketType?: string;
  maxPacketSize?: number;
  /** Sends Jaeger's Thrift over HTTP, in place of UDP. */
  collectorEndpoint?: string;
  /** Sends OTLP over HTTP, in place of either. */
  otlpEndpoint?: string;
  maxSpanBatchSize?: number;
  /** By default 1000. */
  flushIntervalMs?: number;
  /** By default 8 MiB. */
  maxQueueBytes?: number;
}

/** Where there is no `config.sampler`, the remote sampler reads its options from here too. */
export interface TracingOptions
  extends Mutable<TracerOptions>,
    Mutable<Omit<RemoteSamplerOptions, 'url' | 'headers' | 'tls'>> {
  /** Used in place of `config.reporter`. */
  reporter?: Reporter;
  /** Used in place of `config.throttler`. */
  throttler?: Throttler;
}
