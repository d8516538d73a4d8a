import * as http from 'node:http';
import * as https from 'node:https';
import { type Asking, requestWhole, type WholeAnswer } from '../http/request-whole';
import type { Pems } from '../tls/pem-files';

const MAX_ANSWER_BYTES = 4 * 1024 * 1024;

/** One collector, as a look-up has found it. */
export interface Target {
  /** The base of its routes. Its host is what `Host` says, and what a certificate must be for. */
  readonly url: URL;
  /** Where to connect, if not to that host. */
  readonly address?: string;
  /** 0 for the best of its source. One with a higher number is only a fallback. */
  readonly rank: number;
}

export interface Credentials {
  readonly token?: string;
  readonly tls?: Pems;
  readonly headers?: Record<string, string>;
}

interface RequestOptions extends Pick<Asking, 'method' | 'body'> {
  readonly query?: Record<string, string>;
  readonly headers?: Record<string, string>;
  readonly timeoutMs: number;
}

/** For messages. The rest of the URL may hold a password or a key. */
function nameOf({ url, address }: Target): string {
  if (address === undefined) return url.origin;
  return `${url.protocol}//${asHost(address)}${url.port && `:${url.port}`}`;
}

export function asHost(address: string): string {
  return address.includes(':') ? `[${address}]` : address;
}

/** The connections to one OTLP HTTP endpoint: Spanline's collector, or another back end. */
export class Member {
  readonly name: string;
  readonly #agent: http.Agent;
  #inFlight = 0;
  #hasLeft = false;

  /** @param credentials asked for each request, since they reload */
  constructor(
    public target: Target,
    private readonly credentials: () => Credentials,
    private readonly onGone: () => void,
  ) {
    this.name = nameOf(target);
    this.#agent = new (target.url.protocol === 'https:' ? https : http).Agent({ keepAlive: true });
  }

  get inFlight(): number {
    return this.#inFlight;
  }

  pathOf(route: string): string {
    return this.target.url.pathname.replace(/(\/v1\/traces)?\/*$/, '') + route;
  }

  /** Rejects if there is no answer. */
  async request(
    route: string,
    { query = {}, headers, timeoutMs, ...options }: RequestOptions,
  ): Promise<WholeAnswer> {
    const { address } = this.target;
    const url = new URL(this.target.url);
    url.pathname = this.pathOf(route);
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    const { token, tls, headers: own } = this.credentials();
    // A password in the URL is meant for this endpoint, and the token for all the others.
    const bearer = token && !url.username && !url.password && { Authorization: `Bearer ${token}` };
    this.#inFlight++;
    try {
      return await requestWhole(url, {
        ...options,
        ...tls,
        ...(address && { hostname: address }),
        // Node takes the name for TLS from `Host`.
        headers: { ...headers, ...own, ...bearer, Host: url.host },
        agent: this.#agent,
        signal: AbortSignal.timeout(timeoutMs),
        maxBytes: MAX_ANSWER_BYTES,
      });
    } finally {
      if (--this.#inFlight === 0 && this.#hasLeft) this.abort();
    }
  }

  /** Closes its connections once the requests that are under way have ended. */
  leave(): void {
    this.#hasLeft = true;
    if (this.#inFlight === 0) this.abort();
  }

  abort(): void {
    this.#agent.destroy();
    this.onGone();
  }
}
