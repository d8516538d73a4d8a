import type { Reporter } from '../reporters/reporter';
import type { TracerOptions } from '../tracer';

export interface TracingConfig {
  serviceName?: string;
  sampler?: SamplerConfig;
  reporter?: ReporterConfig;
}

export interface SamplerConfig {
  /** `const` or `probabilistic`. */
  type?: string;
  /** For `const`, 1 or 0. For `probabilistic`, the probability. */
  param?: number;
}

export interface ReporterConfig {
  /** By default `localhost`. */
  agentHost?: string;
  /** By default 6832. */
  agentPort?: number;
  agentSocketType?: 'udp4' | 'udp6';
  maxPacketSize?: number;
  /** By default 1000. */
  flushIntervalMs?: number;
  /** By default 8 MiB. */
  maxQueueBytes?: number;
}

export interface TracingOptions extends TracerOptions {
  /** Used in place of `config.reporter`. */
  reporter?: Reporter;
}
