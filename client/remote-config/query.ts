import type { Socket } from 'node:net';
import type { Credentials } from '../senders/connection';

export type RequestOptions = Pick<Credentials, 'headers' | 'tls'>;

/** One way to ask a server for a piece of JSON, on a connection that does not hold the process open. */
export interface Query {
  /** For log messages. */
  readonly target: string;
  /** Returns the function that closes the connection. */
  start(resolve: (json: string) => void, reject: (error: Error) => void): () => void;
}

export const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;
/** Short, because Node will not exit while it is connecting, even for an unreferenced socket. */
const CONNECT_TIMEOUT_MS = 1000;
/** An IP address, as it appears in a URL. */
const IP_ADDRESS = /^(\[.*\]|[\d.]+)$/;

/** Keeps the socket from holding the process open. */
export function unrefSocket(socket: Socket, host: string, fail: (error: Error) => void): void {
  socket.unref();
  if (!socket.connecting) return;
  const giveUp = () => {
    if (socket.connecting) fail(new Error(`no connection in ${CONNECT_TIMEOUT_MS} ms`));
  };
  let timer: NodeJS.Timeout | undefined;
  const restart = () => {
    clearTimeout(timer);
    // After the event loop was blocked, timers run before the connect event. Let that run first.
    timer = setTimeout(() => setImmediate(giveUp), CONNECT_TIMEOUT_MS).unref();
  };
  // A slow look-up has the longer deadline, since giving up would not stop it.
  if (IP_ADDRESS.test(host)) restart();
  socket.on('lookup', restart);
  socket.once('close', () => clearTimeout(timer));
  // For each further address of a name, Node makes a new handle, which is referenced again.
  socket.once('connect', () => socket.unref());
}
