import { createSocket, type RemoteInfo, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type Server as HttpServer, type RequestListener } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { isIPv6, type Server, type Socket } from 'node:net';
import type { ServiceContext } from './context';
import { ConnectionFailures } from './failures/connection-failures';
import type { Port } from './ports';
import { type Closable, Resources } from './shutdown';
import { StartupError } from './startup-error';
import { explainShortage } from './system-errors';
import { isSecure, secureServer } from './tls/secure-server';

export const HTTP_TIMEOUTS = {
  /** Longer than clients keep an idle connection, so that it is they who close it. */
  keepAliveTimeout: 120_000,
  /** For a whole request to arrive. A sender that stalls holds its memory no longer. */
  requestTimeout: 60_000,
};

export function listenHttp(
  context: ServiceContext,
  port: Port,
  handler: RequestListener,
): Promise<Closable> {
  return onEachAddress(context, port, async (host, number) => {
    const server = isSecure(context, port)
      ? secureServer(context, port, (tls) =>
          createHttpsServer({ ...HTTP_TIMEOUTS, ...tls }, handler),
        )
      : createServer(HTTP_TIMEOUTS, handler);
    const connections = watchHttpConnections(server);
    const failures = new ConnectionFailures(context, port);
    failures.watchLimit(server);
    failures.watchHttp(server);
    await once(server.listen({ host, port: number }), 'listening');
    server.on('error', logListenerError(context, number));
    return connections;
  });
}

export interface UdpListener {
  /** The size of socket buffer to ask the system for. */
  readonly bufferBytes: number;
  onGranted(bufferBytes: number): void;
  onDatagram(datagram: Buffer, sender: RemoteInfo): void;
}

export function listenUdp(
  context: ServiceContext,
  port: Port,
  listener: UdpListener,
): Promise<Closable> {
  return onEachAddress(context, port, async (address, number) => {
    const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
    socket.on('message', listener.onDatagram);
    try {
      const listening = once(socket, 'listening');
      socket.bind({ address, port: number });
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    socket.on('error', logListenerError(context, number));
    enlargeBuffer(socket, listener.bufferBytes);
    // Linux doubles the size, to allow for its own bookkeeping.
    listener.onGranted(socket.getRecvBufferSize() / (process.platform === 'linux' ? 2 : 1));
    return { close: () => drainAndClose(socket) };
  });
}

// Linux grants what it can. macOS refuses a size above its limit, so the request is halved.
function enlargeBuffer(socket: UdpSocket, bytes: number): void {
  for (let size = bytes; size > socket.getRecvBufferSize(); size /= 2) {
    try {
      socket.setRecvBufferSize(size);
      return;
    } catch {}
  }
}

const MAX_DRAIN_MS = 2000;

/** Reads what the system still holds for the socket. Each turn of the loop takes some of it. */
async function drainAndClose(socket: UdpSocket): Promise<void> {
  let quietTurns = 0;
  socket.on('message', () => {
    quietTurns = 0;
  });
  const deadline = performance.now() + MAX_DRAIN_MS;
  while (quietTurns++ < 2 && performance.now() < deadline) await new Promise(setImmediate);
  await new Promise<void>((resolve) => socket.close(resolve));
}

export function onEachAddress(
  { host, portOffset }: ServiceContext,
  port: Port,
  listen: (address: string, number: number) => Promise<Closable>,
): Promise<Closable> {
  return Resources.openParallel(async (listeners) => {
    for (const address of host === undefined ? ['127.0.0.1', '::1'] : [host]) {
      try {
        listeners.add(await listen(address, port.number + portOffset));
      } catch (error) {
        const { code } = error as NodeJS.ErrnoException;
        const lacksIpv6 = code === 'EADDRNOTAVAIL' || code === 'EAFNOSUPPORT';
        if (host === undefined && address === '::1' && lacksIpv6) continue;
        throw explain(error as NodeJS.ErrnoException, address, port, portOffset);
      }
    }
  });
}

export function logListenerError({ log }: ServiceContext, port: number): (error: Error) => void {
  return (error) => log.error({ err: error, port }, 'A listening socket failed');
}

function explain(
  error: NodeJS.ErrnoException,
  address: string,
  port: Port,
  portOffset: number,
): StartupError {
  const name = `${port.number + portOffset} (${port.purpose})`;
  const otherOffset = `pass --port-offset ${portOffset + 100}`;
  const shortage = explainShortage(error);
  if (shortage) return new StartupError(`Cannot listen on port ${name}: ${shortage}.`);
  switch (error.code) {
    case 'EADDRINUSE':
      return new StartupError(`Port ${name} is in use. Stop the other program, or ${otherOffset}.`);
    case 'EACCES':
      return new StartupError(`Port ${name} is closed to this user. Allow it, or ${otherOffset}.`);
    default:
      return new StartupError(
        `Cannot listen on ${JSON.stringify(address)}, port ${name}: ${error.code ?? error.message}. ` +
          "Give --host one of this machine's addresses, or 0.0.0.0 for all of them.",
      );
  }
}

/** On each port and address. */
const MAX_CONNECTIONS = 10_000;
/** How long requests that are under way at shutdown may take to finish. */
const CLOSE_GRACE_MS = 5000;
/** The same for a connection that has sent nothing yet, such as a browser's preconnection. */
const SILENT_GRACE_MS = 500;

/**
 * Bounds a server's connections, and gives the way to close it. Node's own list of them lacks those
 * whose TLS handshake has not ended.
 */
export function watchConnections(server: Server): Closable {
  const sockets = new Set<Socket>();
  server.maxConnections = MAX_CONNECTIONS;
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
  });
  const cutAfter = (delayMs: number, isCut: (socket: Socket) => boolean): NodeJS.Timeout =>
    setTimeout(() => {
      for (const socket of sockets) if (isCut(socket)) socket.destroy();
    }, delayMs);
  return {
    async close() {
      const deadlines = [
        cutAfter(SILENT_GRACE_MS, ({ bytesRead }) => bytesRead === 0),
        cutAfter(CLOSE_GRACE_MS, () => true),
      ];
      await once(server.close(), 'close');
      for (const deadline of deadlines) clearTimeout(deadline);
    },
  };
}

export function watchHttpConnections(server: HttpServer): Closable {
  const connections = watchConnections(server);
  return {
    async close() {
      // A connection that is busy now goes idle later, and would be kept alive.
      const sweep = setInterval(() => server.closeIdleConnections(), 20);
      await connections.close();
      clearInterval(sweep);
    },
  };
}
