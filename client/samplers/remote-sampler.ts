import { Diagnostics, type Logger } from '../diagnostics/logger';
import { type MetricsFactory, metricsOf } from '../diagnostics/metrics';
import { type Address, serviceUrl } from '../remote-config/endpoint';
import { grpcCall } from '../remote-config/grpc-call';
import { delayOf, notify, Poller } from '../remote-config/poller';
import type { RequestOptions } from '../remote-config/query';
import type { SamplingDecision } from '../span/local-trace';
import type { Span } from '../span/span';
import { adaptSampler, closeSamplers } from './custom-samplers';
import { maxOperationsOf, PerOperationSampler } from './per-operation-sampler';
import { ProbabilisticSampler } from './probabilistic-sampler';
import { PerOperationRateLimitingSampler, RateLimitingSampler } from './rate-limiting-sampler';
import { BaseSampler, type Sampler, type SimpleSampler } from './sampler';
import { readStrategy, type Strategy } from './strategy';
import { strategyMethod } from './strategy-method';

export interface RemoteSamplerOptions extends Address, RequestOptions {
  /** Decides until the first strategy arrives. By default, two traces a second. */
  readonly sampler?: Sampler | SimpleSampler;
  readonly logger?: Logger;
  readonly metrics?: MetricsFactory;
  /** In milliseconds. By default 60,000. With 0 it never polls. */
  readonly refreshInterval?: number;
  /** By default `/sampling`. */
  readonly samplingPath?: string;
  /** Asks over gRPC, and over HTTP if the server at that address does not speak it. */
  readonly grpc?: boolean;
  /** By default 2,000. */
  readonly maxOperations?: number;
  /** Called after each good response, changed or not, with the sampler that is then in force. */
  readonly onSamplerUpdate?: (sampler: Sampler) => void;
}

/** Enough that a newcomer's first traces show, and little enough for a busy service. */
const FIRST_TRACES_PER_SECOND = 2;
const NO_OPERATIONS = { defaultSamplingProbability: 0, defaultLowerBoundTracesPerSecond: 0 };

/** Follows the strategy that an agent or a collector has for the service. */
export class RemoteSampler extends BaseSampler implements Sampler {
  readonly #serviceName: string;
  readonly #maxOperations: number;
  readonly #diagnostics: Diagnostics;
  readonly #poller: Poller | undefined;
  /** It may be the application's, and shared, so a strategy replaces it and never changes it. */
  readonly #initial: Sampler;
  #current: Sampler;

  constructor(serviceName: string, options: RemoteSamplerOptions = {}) {
    super();
    this.#serviceName = serviceName;
    this.#maxOperations = maxOperationsOf(options.maxOperations);
    this.#diagnostics = new Diagnostics(options.logger);
    const metrics = metricsOf(options.metrics);
    this.#initial = adaptSampler(
      options.sampler ?? new RateLimitingSampler(FIRST_TRACES_PER_SECOND),
    );
    this.#current = this.#initial;

    const url = serviceUrl(options, options.samplingPath || '/sampling', serviceName);
    const intervalMs = delayOf(options.refreshInterval, 60_000);
    if (intervalMs === 0) return;
    const { headers, tls, onSamplerUpdate } = options;
    this.#poller = new Poller({
      subject: 'the sampling strategy',
      url: () => url,
      request: { headers, tls },
      alternative: options.grpc
        ? grpcCall(grpcUrl(options, url), strategyMethod(serviceName), { headers, tls })
        : undefined,
      intervalMs,
      diagnostics: this.#diagnostics,
      fetchFailures: metrics.samplerQueryFailure,
      invalidResponses: metrics.samplerUpdateFailure,
      onResponse: (text) => {
        metrics.samplerRetrieved.increment(1);
        const strategy = readStrategy(JSON.parse(text), this.#maxOperations);
        if (this.#applyStrategy(strategy)) metrics.samplerUpdated.increment(1);
        notify(onSamplerUpdate, this.#current, this.#diagnostics);
      },
    });
  }

  onCreateSpan(span: Span): SamplingDecision {
    return this.#current.onCreateSpan(span);
  }

  onSetOperationName(span: Span, operationName: string): SamplingDecision {
    return this.#current.onSetOperationName(span, operationName);
  }

  onSetTag(span: Span, key: string, value: unknown): SamplingDecision {
    return this.#current.onSetTag(span, key, value);
  }

  /** Stops polling. It goes on deciding by the last strategy. */
  override close(callback?: () => void): void {
    this.#poller?.stop();
    closeSamplers([this.#initial], callback, this.#diagnostics);
  }

  name(): string {
    return 'RemoteSampler';
  }

  override toString(): string {
    return `${this.name()}(serviceName=${this.#serviceName})`;
  }

  /** Returns whether anything has changed. A sampler of the right kind stays, with its balances. */
  #applyStrategy(strategy: Strategy): boolean {
    const own = this.#current === this.#initial ? undefined : this.#current;
    if (strategy.type === 'probabilistic') {
      if (own instanceof ProbabilisticSampler) return own.update(strategy.samplingRate);
      this.#current = new ProbabilisticSampler(strategy.samplingRate);
    } else if (strategy.type === 'ratelimiting') {
      const { maxTracesPerSecond, rules } = strategy;
      if (own instanceof PerOperationRateLimitingSampler)
        return own.applyStrategy(maxTracesPerSecond, rules);
      this.#current = new PerOperationRateLimitingSampler(maxTracesPerSecond, rules);
    } else {
      if (own instanceof PerOperationSampler) return own.applyStrategy(strategy);
      const sampler = new PerOperationSampler(NO_OPERATIONS, this.#maxOperations);
      sampler.applyStrategy(strategy);
      this.#current = sampler;
    }
    return true;
  }
}

/** To gRPC, an address with a scheme and no port means the scheme's port, and not the agent's. */
function grpcUrl({ url, hostPort = '' }: Address, httpUrl: URL): URL {
  return !url && /^https?:/i.test(hostPort) && URL.canParse(hostPort) ? new URL(hostPort) : httpUrl;
}
