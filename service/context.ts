import type { Registry } from 'prom-client';
import type { Access } from './access/access';
import type { LatestFailures } from './failures/latest-failures';
import type { RejectionListener } from './failures/rejections';
import type { Log } from './log';
import type { PemFiles } from './tls/pem-files';

/** What every part of a process shares. */
export interface ServiceContext {
  readonly log: Log;
  readonly metrics: Registry;
  readonly failures: LatestFailures;
  readonly onRejection: RejectionListener;
  /** The address to listen on. Undefined means loopback: IPv4 and, where present, IPv6. */
  readonly host: string | undefined;
  /** Added to every port. */
  readonly portOffset: number;
  readonly access: Access;
  readonly tls: Tls;
  /** False until every part has started, and again once shutdown begins. */
  isReady(): boolean;
}

/** Where a part reports what it does. */
export type Telemetry = Pick<ServiceContext, 'log' | 'metrics' | 'failures'>;

export interface Tls {
  /** With no certificate here, every port is plain. */
  readonly listening: PemFiles;
  /** For connections to other Spanline processes. Pass `current` with each request. */
  readonly outgoing: PemFiles;
  /** By their usual numbers. */
  readonly plainPorts: readonly number[];
}
