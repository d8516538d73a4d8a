import { percentEncode } from '../propagation/header-text';

/** The server to poll. `url` wins over `hostPort`, which wins over `host` and `port`. */
export interface Address {
  /** A name, or an IPv4 or IPv6 address. By default `localhost`. */
  readonly host?: string;
  /** By default 5778. */
  readonly port?: number;
  /** `agent:5778`, `[::1]:5778` or `https://agent:5778`. */
  readonly hostPort?: string;
  /** The full URL, as in `http://collector:14268/api/sampling`. Its query is kept. */
  readonly url?: string;
}

const HOST_PORT = /^(?:(https?):\/\/)?(?:[^/@]*@)?(\[[^\]]*\]|[^/:]*)(?::(\d*))?(?:\/.*)?$/i;

/** The URL of a route for one service. Throws if the address is malformed. */
export function serviceUrl(address: Address, path: string, serviceName: string): URL {
  const text = address.url || `${originOf(address)}${path.startsWith('/') ? '' : '/'}${path}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    // The text is not quoted, since it may hold a password.
    const example = address.url ? 'http://collector:14268/api/sampling' : 'agent:5778';
    throw new TypeError(`The address to poll is malformed. It should look like ${example}`);
  }
  // A server refuses a second `service`, and one that is already there was put there on purpose.
  if (url.searchParams.has('service')) return url;
  return withQuery(url, parameter('service', serviceName));
}

export function isAddress(address: Address): boolean {
  try {
    return Boolean(serviceUrl(address, '/', ''));
  } catch {
    return false;
  }
}

export function withQuery(base: URL, query: string): URL {
  const url = new URL(base);
  url.search = base.search ? `${base.search}&${query}` : query;
  return url;
}

export function parameter(name: string, value: string): string {
  // Inside a URL's query an apostrophe is escaped too. Doing it here makes the length exact.
  return `${name}=${percentEncode(String(value)).replaceAll("'", '%27')}`;
}

function originOf({ host, port, hostPort }: Address): string {
  if (!hostPort) return origin('http', host, port);
  const match = HOST_PORT.exec(hostPort.trim());
  // What does not match may be a bare IPv6 address.
  return match ? origin(match[1] ?? 'http', match[2], match[3]) : origin('http', hostPort, '');
}

function origin(scheme: string, host: string | undefined, port: number | string | undefined) {
  const portNumber = Number(port || 5778);
  if (!Number.isInteger(portNumber) || portNumber < 1 || portNumber > 65_535) {
    throw new RangeError(`The port to poll must be from 1 to 65535, not ${port}`);
  }
  const name = host || 'localhost';
  const isBareIpv6 = name.includes(':') && !name.startsWith('[');
  return `${scheme}://${isBareIpv6 ? `[${name}]` : name}:${portNumber}`;
}
