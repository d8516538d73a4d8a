import type { Server } from 'node:net';
import type { TlsOptions, Server as TlsServer } from 'node:tls';
import { Denial } from '../access/access';
import type { ServiceContext } from '../context';
import { ConnectionFailures } from '../failures/connection-failures';
import type { RejectionCause } from '../failures/rejections';
import { RateLimitedLog } from '../log';
import type { Port } from '../ports';

const HANDSHAKE_TIMEOUT_MS = 10_000;
const PLAIN = 'The sender does not speak TLS. Give it an https address, or see tls.except.';
const HINTS: Readonly<Record<string, string>> = {
  ERR_SSL_HTTP_REQUEST: PLAIN,
  ERR_SSL_WRONG_VERSION_NUMBER: PLAIN,
  ERR_SSL_TLSV1_ALERT_UNKNOWN_CA: 'The sender does not trust the authority of tls.cert.',
};
const CAUSES: Readonly<Record<string, RejectionCause>> = {
  ERR_SSL_HTTP_REQUEST: 'tls_required',
  ERR_SSL_WRONG_VERSION_NUMBER: 'tls_required',
  ERR_SSL_NO_APPLICATION_PROTOCOL: 'wrong_protocol',
};

export function isSecure({ tls }: Pick<ServiceContext, 'tls'>, port: Port): boolean {
  return tls.listening.current.cert !== undefined && !tls.plainPorts.includes(port.number);
}

/** Makes a server that follows the certificates as they change. Open connections stay. */
export function secureServer<Created extends TlsServer>(
  context: ServiceContext,
  port: Port,
  create: (options: TlsOptions) => Created,
): Created {
  const { log, access } = context;
  const { listening } = context.tls;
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
  const failures = new ConnectionFailures(context, port);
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
    const isDenied = authorizationError || reason.includes('PEER_DID_NOT_RETURN');
    const cause = isDenied ? 'certificate' : (CAUSES[reason] ?? 'tls_failed');
    const text = `Port ${port.number + context.portOffset}: ${reason}.`;
    // A connection that stays silent has shown no sign of being a sender's.
    if (reason !== 'ERR_TLS_HANDSHAKE_TIMEOUT') failures.report(cause, text, { address: peer });
    if (!isDenied) return;
    const attempt = { scope: 'ingest', peer, action: `connect for ${port.purpose}` } as const;
    access.deny(attempt, new Denial('certificate', reason));
  });
}
