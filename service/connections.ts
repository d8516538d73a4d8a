import { once } from 'node:events';
import type { Server as HttpServer } from 'node:http';
import type { Server, Socket } from 'node:net';
import type { Closable } from './context';

/** On each port and address. */
const MAX_CONNECTIONS = 10_000;
/** How long requests that are under way at shutdown may take to finish. */
const CLOSE_GRACE_MS = 5000;
/** The same for a connection that has said nothing yet, as a browser's spare one has not. */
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
