import * as http from 'node:http';
import * as https from 'node:https';
import { secretsOf } from '../failures/mask-secrets';
import { type HttpRequest, type HttpResponse, sendRequest } from '../http/request';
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

interface RequestOptions extends Pick<HttpRequest, 'method' | 'body'> {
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

  /** Whatever its requests hold that may be a credential. */
  get secrets(): string[] {
    const { token = '', headers = {} } = this.credentials();
    return secretsOf(this.target.url, [token, ...Object.values(headers)]);
  }

  pathOf(route: string): string {
    return this.target.url.pathname.replace(/(\/v1\/traces)?\/*$/, '') + route;
  }

  /** Rejects if there is no answer. */
  async request(
    route: string,
    { query = {}, headers, timeoutMs, ...options }: RequestOptions,
  ): Promise<HttpResponse> {
    const { address } = this.target;
    const url = new URL(this.target.url);
    url.pathname = this.pathOf(route);
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    const { token, tls, headers: own } = this.credentials();
    // A password in the URL is meant for this endpoint, and the token for all the others.
    const bearer = token && !url.username && !url.password && { Authorization: `Bearer ${token}` };
    this.#inFlight++;
    try {
      return await sendRequest(url, {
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

export const MAX_MEMBERS = 256;

interface Change {
  readonly joined: Member[];
  readonly left: Member[];
  /** How many targets were past the bound. */
  readonly leftOut: number;
}

/** The collectors of the moment, for spans and for sampling questions alike. */
export class Members {
  #byKey = new Map<string, Member>();
  /** Also those that have left, while they finish their requests. */
  readonly #connected = new Set<Member>();
  #isAborted = false;

  constructor(private readonly credentials: () => Credentials = () => ({})) {}

  static of(...urls: URL[]): Members {
    const members = new Members();
    members.update(urls.map((url) => ({ url, rank: 0 })));
    return members;
  }

  get all(): Member[] {
    return [...this.#byKey.values()];
  }

  /** A member that stays keeps its connections. */
  update(targets: readonly Target[]): Change {
    const before = this.#byKey;
    const distinct = new Map<string, Target>();
    for (const target of targets) {
      const key = `${target.address} ${target.url.href}`;
      if (target.rank < (distinct.get(key)?.rank ?? Infinity)) distinct.set(key, target);
    }
    this.#byKey = new Map();
    const joined: Member[] = [];
    for (const [key, target] of withinBound([...distinct], before)) {
      const member = before.get(key) ?? this.#connect(target);
      member.target = target;
      this.#byKey.set(key, member);
      if (!before.has(key)) joined.push(member);
    }
    const left = [...before].filter(([key]) => !this.#byKey.has(key)).map(([, member]) => member);
    for (const member of left) member.leave();
    return { joined, left, leftOut: distinct.size - this.#byKey.size };
  }

  /** Each member once, the best of the moment first. They may come and go between two tries. */
  *inOrder(compare: (a: Member, b: Member) => number): Generator<Member> {
    const tried = new Set<Member>();
    while (!this.#isAborted && tried.size < MAX_MEMBERS) {
      const others = this.all.filter((member) => !tried.has(member));
      if (others.length === 0) return;
      const best = others.reduce((a, b) => (compare(a, b) <= 0 ? a : b));
      tried.add(best);
      yield best;
    }
  }

  /** Why `inOrder` may have given none. */
  get emptyReason(): string {
    return this.#isAborted ? 'the process is stopping' : 'no collector has been found yet';
  }

  /** Ends the requests that are under way, and allows no more. */
  abort(): void {
    this.#isAborted = true;
    for (const member of this.#connected) member.abort();
  }

  #connect(target: Target): Member {
    const member = new Member(target, this.credentials, () => this.#connected.delete(member));
    this.#connected.add(member);
    return member;
  }
}

/** The best ranks, then those in use, then by chance, so that a fleet of agents covers them all. */
function withinBound(all: [string, Target][], inUse: Map<string, Member>): [string, Target][] {
  if (all.length <= MAX_MEMBERS) return all;
  return all
    .map((entry) => ({
      entry,
      order: entry[1].rank + (inUse.has(entry[0]) ? -1 : Math.random()) / 4,
    }))
    .sort((a, b) => a.order - b.order)
    .slice(0, MAX_MEMBERS)
    .map(({ entry }) => entry);
}
