import { randomUUID } from 'node:crypto';
import { Diagnostics, type Logger } from '../diagnostics/logger';
import { type Metrics, type MetricsFactory, metricsOf } from '../diagnostics/metrics';
import { type Address, parameter, serviceUrl, withQuery } from './endpoint';
import { listOf, nonNegativeOf, objectOf, textOf } from './json-values';
import { delayOf, notify, Poller } from './poller';
import type { RequestOptions } from './query';

export interface RemoteThrottlerOptions extends Address, RequestOptions {
  /** By default 5,000. */
  readonly refreshIntervalMs?: number;
  /** Before the first request. By default 5,000. */
  readonly initialDelayMs?: number;
  readonly logger?: Logger;
  readonly metrics?: MetricsFactory;
  /** Called after each good response. */
  readonly onCreditsUpdate?: (throttler: RemoteThrottler) => void;
}

const MAX_OPERATIONS = 1000;
/** Names that agree this far share their credits. */
const MAX_NAME_LENGTH = 256;
/** So that a quiet month cannot be spent in one second. */
const MAX_CREDITS = 100;
/** Many servers and proxies refuse a request line of over 8 KiB. */
const MAX_QUERY_LENGTH = 7000;

/**
 * Lets an operation force a trace only with a credit from the agent. The first attempt is refused,
 * and puts the operation on the list for which credits are fetched.
 */
export class RemoteThrottler {
  /** In the order of last use, so that the first is the one to forget. */
  readonly #credits = new Map<string, number>();
  readonly #metrics: Metrics;
  readonly #poller: Poller;
  #uuid: string = randomUUID();

  constructor(serviceName: string, options: RemoteThrottlerOptions = {}) {
    const { headers, tls, onCreditsUpdate } = options;
    const url = serviceUrl(options, '/credits', serviceName);
    const diagnostics = new Diagnostics(options.logger);
    this.#metrics = metricsOf(options.metrics);
    this.#poller = new Poller({
      subject: 'the debug credits',
      url: () => (this.#credits.size > 0 ? withQuery(url, this.#query()) : undefined),
      request: { headers, tls },
      intervalMs: delayOf(options.refreshIntervalMs, 0) || 5000,
      firstDelayMs: delayOf(options.initialDelayMs, 5000),
      diagnostics,
      fetchFailures: this.#metrics.throttlerUpdateFailure,
      invalidResponses: this.#metrics.throttlerUpdateFailure,
      onResponse: (text) => {
        this.#deposit(JSON.parse(text));
        notify(onCreditsUpdate, this, diagnostics);
      },
    });
  }

  /** The agent tells a service's processes apart by this id. */
  setProcess(process: { readonly serviceName?: string; readonly uuid?: string }): void {
    this.#uuid = String(process?.uuid || this.#uuid);
  }

  /** Spends a credit, if the operation has one. */
  isAllowed(operationName: string): boolean {
    // Normalized as the agent will return it.
    const name = String(operationName).slice(0, MAX_NAME_LENGTH).toWellFormed();
    const credits = this.#credits.get(name) ?? 0;
    const allowed = credits >= 1;
    this.#credits.delete(name);
    this.#credits.set(name, allowed ? credits - 1 : credits);
    if (this.#credits.size > MAX_OPERATIONS) {
      const [leastRecent] = this.#credits.keys();
      this.#credits.delete(leastRecent);
    }
    if (!allowed) this.#metrics.throttledDebugSpans.increment(1);
    return allowed;
  }

  close(callback?: () => void): void {
    this.#poller.stop();
    callback?.();
  }

  /** As many operations as fit, the most recently used first. */
  #query(): string {
    let query = parameter('uuid', this.#uuid);
    for (const name of [...this.#credits.keys()].reverse()) {
      const longer = `${query}&${parameter('operations', name)}`;
      if (longer.length > MAX_QUERY_LENGTH) break;
      query = longer;
    }
    return query;
  }

  /** All of the response is checked before any of it is used. */
  #deposit(json: unknown): void {
    const deposits = listOf(objectOf(json, 'the response').balances, 'balances').map((item) => {
      const { operation, balance } = objectOf(item, 'each of balances');
      return [textOf(operation, 'operation'), nonNegativeOf(balance, 'balance')] as const;
    });
    for (const [name, amount] of deposits) {
      const credits = this.#credits.get(name);
      if (credits !== undefined) this.#credits.set(name, Math.min(MAX_CREDITS, credits + amount));
    }
    this.#metrics.throttlerUpdateSuccess.increment(1);
  }
}
