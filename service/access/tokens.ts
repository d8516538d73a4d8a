import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { RateLimiterMemory, RateLimiterRes } from 'rate-limiter-flexible';

export const SCOPES = ['ingest', 'read', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

export interface Caller {
  readonly name: string;
  /** `admin` includes the others. */
  readonly scopes: readonly Scope[];
  readonly rateLimit?: Rate;
}

export interface Token extends Caller {
  readonly token: string;
}

export const SESSION_SECONDS = 7 * 86_400;

export function hasScope({ scopes }: Caller, scope: Scope): boolean {
  return scopes.includes(scope) || scopes.includes('admin');
}

/** The token in an `Authorization` header: a bearer token, or the password of basic authentication. */
export function tokenIn(authorization: string): string | undefined {
  const [, scheme, value] = /^(bearer|basic) +(\S+)$/i.exec(authorization.trim()) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value;
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

/** Finds whose a secret is, in a time that depends on neither the secret nor its owner. */
export class Tokens {
  readonly #digests: Buffer[];

  constructor(readonly all: readonly Token[]) {
    this.#digests = all.map(({ token }) => digestOf(token));
  }

  bySecret(secret: string): Token | undefined {
    return this.#owner(digestOf(secret), this.#digests);
  }

  /**
   * A session is its end, signed with the token. So it does not give the token away, ends when the
   * token is removed, and is good at every server that has the token, with no state to share.
   */
  sessionFor({ token }: Token, nowMs: number): string {
    const end = String(Math.floor(nowMs / 1000) + SESSION_SECONDS);
    return `${end}.${signatureOf(end, token).toString('hex')}`;
  }

  bySession(session: string, nowMs: number): Token | undefined {
    const [, end, signature] = /^(\d{1,12})\.([\da-f]{64})$/.exec(session) ?? [];
    if (!(Number(end) * 1000 > nowMs)) return undefined;
    const expected = this.all.map(({ token }) => signatureOf(end, token));
    return this.#owner(Buffer.from(signature, 'hex'), expected);
  }

  #owner(given: Buffer, expected: readonly Buffer[]): Token | undefined {
    return this.all.filter((_, index) => timingSafeEqual(given, expected[index]))[0];
  }
}

function digestOf(secret: string): Buffer {
  return createHash('sha256').update(secret).digest();
}

function signatureOf(end: string, token: string): Buffer {
  return createHmac('sha256', token).update(`spanline session until ${end}`).digest();
}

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
