import type { RateLimiterMemory, RateLimiterRes } from 'rate-limiter-flexible';

export interface Rate {
  readonly requests: number;
  readonly seconds: number;
}

/** Counts requests in windows that begin with a key's first. The keys are tokens' names, so they are few. */
export class RateLimits {
  readonly #byRate = new Map<string, RateLimiterMemory>();

  /** Counts one. Gives 0 if it is within the rate, or else the seconds until one will be. */
  take(key: string, rate: Rate): Promise<number> {
    return this.#limiterOf(rate)
      .consume(key)
      .then(
        () => 0,
        ({ msBeforeNext }: RateLimiterRes) => Math.max(1, Math.ceil(msBeforeNext / 1000)),
      );
  }

  #limiterOf({ requests, seconds }: Rate): RateLimiterMemory {
    const name = `${requests}/${seconds}`;
    // Not the package's index, which loads a limiter for each database that it knows.
    const Limiter: typeof RateLimiterMemory = require('rate-limiter-flexible/lib/RateLimiterMemory');
    const limiter = this.#byRate.get(name) ?? new Limiter({ points: requests, duration: seconds });
    this.#byRate.set(name, limiter);
    return limiter;
  }
}
