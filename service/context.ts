import type { Access } from './access/access';
import type { RejectionListener } from './failures/rejections';
import type { Telemetry } from './telemetry';
import type { PemFiles } from './tls/pem-files';

/** What every part of a process shares. */
export interface ServiceContext extends Telemetry {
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

export interface Tls {
  /** With no certificate here, every port is plain. */
  readonly listening: PemFiles;
  /** For connections to other Spanline processes. Pass `current` with each request. */
  readonly outgoing: PemFiles;
  /** By their usual numbers. */
  readonly plainPorts: readonly number[];
}
