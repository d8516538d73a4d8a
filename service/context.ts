import type { Registry } from 'prom-client';
import type { Access } from './access/access';
import type { Log } from './log';
import type { Tls } from './tls/secure-server';

/** What every part of a process shares. */
export interface ServiceContext {
  readonly log: Log;
  readonly metrics: Registry;
  /** The address to listen on. Undefined means loopback: IPv4 and, where present, IPv6. */
  readonly host: string | undefined;
  /** Added to every port. */
  readonly portOffset: number;
  readonly access: Access;
  readonly tls: Tls;
  /** False until every part has started, and again once shutdown begins. */
  isReady(): boolean;
}

export interface Closable {
  close(): Promise<void>;
}
