import type { Server } from 'node:net';
import type { TlsOptions, Server as TlsServer } from 'node:tls';
import { Denial } from '../access/access';
import type { ServiceContext } from '../context';
import { RateLimitedLog } from '../log';
import type { Port } from '../ports';

const HANDSHAKE_TIMEOUT_MS = 10_000;
const PLAIN = 'The sender does not speak TLS. Give it an https address, or see tls.except.';
const HINTS: Readonly<Record<string, string>> = {
  ERR_SSL_HTTP_REQUEST: PLAIN,
  ERR_SSL_WRONG_VERSION_NUMBER: PLAIN,
  ERR_SSL_TLSV1_ALERT_UNKNOWN_CA: 'The sender does not trust the authority of tls.cert.',
};

export function isSecure({ tls }: Pick<ServiceContext, 'tls'>, port: Port): boolean {
  return tls.listening.current.cert !== undefined && !tls.plainPorts.includes(port.number);
}

/** Makes a server that follows the certificates as they change. Open connections stay. */
export function secureServer<Created extends TlsServer>(
  { tls: { listening }, log, access }: ServiceContext,
  port: Port,
  create: (options: TlsOptions) => Created,
): Created {
  const requestCert = Boolean(port.isCollectorPort && listening.current.ca);
  const server = create({
    ...listening.current,
    requestCert,
    rejectUnauthorized: true,
    handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
  });
  const renew = (): void => server.setSecureContext(listening.current);
  listening.watchers.add(renew);
  (server as Server).on('close', () => listening.watchers.delete(renew));

  const warnings = new RateLimitedLog(log);
  return server.on('tlsClientError', (error: NodeJS.ErrnoException, socket) => {
    const { remoteAddress: peer, authorizationError } = socket;
    const reason = String(authorizationError ?? error.code);
    socket.destroy();
    if (reason === 'ECONNRESET') return; // as from a probe that only connects
    warnings.warn('A TLS handshake failed', {
      port: port.purpose,
      peer,
      reason,
      hint: HINTS[reason],
    });
    if (!authorizationError && !reason.includes('PEER_DID_NOT_RETURN')) return;
    const attempt = { scope: 'ingest', peer, action: `connect for ${port.purpose}` } as const;
    access.deny(attempt, new Denial('certificate', reason));
  });
}
