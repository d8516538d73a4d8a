import { asHost, type Target } from './members';

/** One item of `--collector`. */
export interface Source {
  readonly kind: 'url' | 'dns' | 'srv' | 'consul';
  /** What is looked up: a DNS name, or a service of Consul's. */
  readonly name: string;
  /** What its members' URLs are made from. */
  readonly url: URL;
  /** For `Host` and for TLS, in place of the usual name. */
  readonly serverName?: string;
  /** What narrows a query to Consul, as a query string. */
  readonly filter: string;
  /** For messages: it holds no secret. */
  readonly label: string;
}

/** Follows one source. */
export interface SourceResolver {
  /** It may wait for a change. */
  find(signal: AbortSignal): Promise<Target[]>;
  /** What to tell the operator when it finds none. */
  readonly emptyReason: string;
  /** The least time between one answer and the next query. */
  readonly pauseMs: number;
  /** The longest pause after failures. */
  readonly maxRetryMs: number;
}

interface Endpoint {
  /** The name that it goes by, unless the source gives another. */
  readonly name: string;
  readonly address: string;
  readonly port?: number;
  readonly rank?: number;
}

export function targetOf(source: Source, { name, address, port, rank = 0 }: Endpoint): Target {
  const url = new URL(source.url);
  url.hostname = asHost(source.serverName ?? name);
  if (port !== undefined) url.port = String(port);
  return { url, address, rank };
}
