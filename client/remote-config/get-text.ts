import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { asOwnTraffic } from '../own-traffic';
import { definedTlsOptions, httpModuleFor, type TlsOptions } from '../senders/connection';

export interface RequestOptions {
  readonly headers?: Readonly<Record<string, string>>;
  readonly tls?: TlsOptions;
}

export interface PendingText {
  readonly text: Promise<string>;
  cancel(): void;
}

/** For the whole exchange, so that a response that trickles in cannot outlast it. */
const TIMEOUT_MS = 5000;
/** Short, because Node will not exit while it is connecting, even for an unreferenced socket. */
const CONNECT_TIMEOUT_MS = 1000;
const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;
/** An IP address, as it appears in a URL. */
const IP_ADDRESS = /^(\[.*\]|[\d.]+)$/;

/** One GET, bounded in time and size, for which the process does not wait. Only a 200 is good. */
export function getText(url: URL, options: RequestOptions): PendingText {
  let request: ClientRequest | undefined;
  let deadline: NodeJS.Timeout | undefined;
  const text = new Promise<string>((resolve, reject) => {
    request = asOwnTraffic(() => start(url, options));
    deadline = setTimeout(() => reject(new Error(`no response in ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
    deadline.unref();
    request.on('socket', (socket) => unrefSocket(socket, url.hostname, reject));
    request.on('response', (response) => read(response, resolve, reject));
    request.on('error', reject);
  }).finally(() => {
    clearTimeout(deadline);
    request?.destroy();
  });
  return { text, cancel: () => request?.destroy(new Error('cancelled')) };
}

function start(url: URL, { headers, tls }: RequestOptions): ClientRequest {
  return httpModuleFor(url).get(url, {
    ...definedTlsOptions(tls),
    headers: { accept: 'application/json', ...headers },
    // A connection of its own: polls are far apart, and the application's pool is not ours to use.
    agent: false,
  });
}

/** Keeps the socket from holding the process open. */
function unrefSocket(socket: Socket, host: string, fail: (error: Error) => void): void {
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

function read(
  response: IncomingMessage,
  done: (text: string) => void,
  fail: (error: Error) => void,
): void {
  response.on('error', fail);
  if (response.statusCode !== 200) {
    fail(new Error(`the response has status ${response.statusCode}`));
    return;
  }
  const chunks: Buffer[] = [];
  let bytes = 0;
  response.on('data', (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes <= MAX_RESPONSE_BYTES) chunks.push(chunk);
    else fail(new Error(`the response is over ${MAX_RESPONSE_BYTES} bytes`));
  });
  response.on('end', () => done(Buffer.concat(chunks).toString()));
}
