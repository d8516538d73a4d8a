import { Diagnostics, type Logger } from '../diagnostics/logger';
import { counterOf, type MetricsFactory } from '../diagnostics/metrics';
import {
  type BaggageRestriction,
  type BaggageRestrictionManager,
  DEFAULT_RESTRICTION,
  normalizeBaggageKey,
} from '../span/baggage';
import { type Address, serviceUrl } from './endpoint';
import { nonNegativeOf, objectOf, textOf } from './json-values';
import { delayOf, Poller } from './poller';
import type { RequestOptions } from './query';

export interface RemoteBaggageRestrictionOptions extends Address, RequestOptions {
  /** By default 60,000. */
  readonly refreshIntervalMs?: number;
  /** Whether to refuse every key until the first response. By default all are allowed until then. */
  readonly denyUntilLoaded?: boolean;
  readonly logger?: Logger;
  readonly metrics?: MetricsFactory;
}

const MAX_KEYS = 1000;
const DENIED: BaggageRestriction = { keyAllowed: false, maxValueLength: 0 };

/** Allows only the baggage keys that the agent lists for the service, each up to its length. */
export class RemoteBaggageRestrictionManager implements BaggageRestrictionManager {
  readonly #untilLoaded: BaggageRestriction;
  readonly #poller: Poller;
  #byKey: ReadonlyMap<string, BaggageRestriction> | undefined;

  constructor(serviceName: string, options: RemoteBaggageRestrictionOptions = {}) {
    const url = serviceUrl(options, '/baggageRestrictions', serviceName);
    // Not among jaeger-client's metrics, so it is made only for those who use this class.
    const [updates, failures] = ['ok', 'err'].map((result) =>
      counterOf(options.metrics, 'baggage_restrictions_updates', { result }),
    );
    this.#untilLoaded = options.denyUntilLoaded ? DENIED : DEFAULT_RESTRICTION;
    this.#poller = new Poller({
      subject: 'the baggage restrictions',
      url: () => url,
      request: { headers: options.headers, tls: options.tls },
      intervalMs: delayOf(options.refreshIntervalMs, 0) || 60_000,
      diagnostics: new Diagnostics(options.logger),
      fetchFailures: failures,
      invalidResponses: failures,
      onResponse: (text) => {
        this.#byKey = readRestrictions(JSON.parse(text));
        updates.increment(1);
      },
    });
  }

  /** @internal Whether a good response has arrived. */
  isReady(): boolean {
    return this.#byKey !== undefined;
  }

  getRestriction(_service: string, key: string): BaggageRestriction {
    if (!this.#byKey) return this.#untilLoaded;
    return this.#byKey.get(normalizeBaggageKey(key)) ?? DENIED;
  }

  close(callback?: () => void): void {
    this.#poller.stop();
    callback?.();
  }
}

function readRestrictions(json: unknown): ReadonlyMap<string, BaggageRestriction> {
  // Here null does not count as an empty list, since that would stop all of a service's baggage.
  if (!Array.isArray(json)) throw new TypeError('the response must be a list');
  if (json.length > MAX_KEYS) throw new RangeError(`the response has over ${MAX_KEYS} keys`);
  return new Map(
    json.map((item) => {
      const restriction = objectOf(item, 'each restriction');
      const key = normalizeBaggageKey(textOf(restriction.baggageKey, 'baggageKey'));
      const maxValueLength = Math.floor(
        nonNegativeOf(restriction.maxValueLength, 'maxValueLength'),
      );
      return [key, { keyAllowed: true, maxValueLength }];
    }),
  );
}
