import type * as http from 'node:http';
import type { ConnectionOptions } from 'node:tls';

export type TlsOptions = Pick<
  ConnectionOptions,
  'ca' | 'cert' | 'key' | 'passphrase' | 'servername' | 'rejectUnauthorized'
>;

/** Loaded on demand, since they would add much to the load time of every program that has the tracer. */
export function httpModuleFor(url: URL): typeof http {
  return url.protocol === 'https:' ? require('node:https') : require('node:http');
}

/** An option that is present but undefined would override Node's default for it. */
export function definedTlsOptions(tls: TlsOptions | undefined): TlsOptions {
  return Object.fromEntries(Object.entries(tls ?? {}).filter(([, value]) => value !== undefined));
}
