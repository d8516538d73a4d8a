import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { backoffMs, timerDelayMs } from '../delays';
import type { Diagnostics } from '../diagnostics/logger';
import type { Counter } from '../diagnostics/metrics';
import { layered } from '../layered';
import { asOwnTraffic } from '../own-traffic';
import { type Credentials, httpModuleFor, readBody } from '../senders/connection';

export type RequestOptions = Pick<Credentials, 'headers' | 'tls'>;

interface Poll {
  /** What is fetched, for log messages. */
  readonly subject: string;
  /** Undefined when there is nothing to fetch this time. */
  url(): URL | undefined;
  /** Throws if the response is of no use. */
  onResponse(text: string): void;
  readonly request: RequestOptions;
  readonly intervalMs: number;
  /** By default 0. */
  readonly firstDelayMs?: number;
  readonly diagnostics: Diagnostics;
  readonly fetchFailures: Counter;
  readonly invalidResponses: Counter;
}

const FIRST_RETRY_MS = 500;
/** Covers the response too, so that one which trickles in cannot outlast it. */
const TIMEOUT_MS = 5000;
/** Short, because Node will not exit while it is connecting, even for an unreferenced socket. */
const CONNECT_TIMEOUT_MS = 1000;
const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;
/** An IP address, as it appears in a URL. */
const IP_ADDRESS = /^(\[.*\]|[\d.]+)$/;

/**
 * Polls a server, one request at a time, and never holds the process open. An agent
 * often starts a moment after its application, so until the first good response it retries early:
 * after 0.5 s, 1 s, 2 s and so on, up to the interval.
 */
export class Poller {
  readonly #poll: Poll;
  #hasSucceeded = false;
  #failures = 0;
  #timer: NodeJS.Timeout | undefined;
  #request: ClientRequest | undefined;
  #stopped = false;

  constructor(poll: Poll) {
    this.#poll = poll;
    this.#schedule(poll.firstDelayMs ?? 0);
  }

  /** Also drops a request that is under way. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    this.#request?.destroy(new Error('cancelled'));
  }

  #schedule(delayMs: number): void {
    this.#timer = setTimeout(() => void this.#run(), delayMs).unref();
  }

  async #run(): Promise<void> {
    const url = this.#poll.url();
    if (url && (await this.#fetch(url))) this.#hasSucceeded = true;
    if (this.#stopped) return;
    const maxMs = this.#poll.intervalMs;
    const isRetry = url && !this.#hasSucceeded;
    const policy = { firstMs: isRetry ? FIRST_RETRY_MS : maxMs, factor: 2, maxMs, jitter: 0.1 };
    this.#schedule(backoffMs(policy, isRetry ? ++this.#failures : 1));
  }

  /** Returns whether the response was good. */
  async #fetch(url: URL): Promise<boolean> {
    const { subject, diagnostics, fetchFailures, invalidResponses } = this.#poll;
    let text: string | undefined;
    try {
      text = await this.#get(url);
      if (!this.#stopped) this.#poll.onResponse(text);
      return true;
    } catch (error) {
      if (this.#stopped) return false;
      (text === undefined ? fetchFailures : invalidResponses).increment(1);
      // When every address of a name refuses, the error has a code and no message.
      const { message, code } = error as NodeJS.ErrnoException;
      diagnostics.error(
        `Could not ${text === undefined ? 'fetch' : 'use'} ${subject}`,
        // Without the password and the query, which may hold a token.
        `${url.origin}${url.pathname}: ${message || code}`,
      );
      return false;
    }
  }

  /** One GET, bounded in time and size. It rejects for any status but 200. */
  #get(url: URL): Promise<string> {
    const { headers, tls } = this.#poll.request;
    const options = {
      ...layered(tls),
      headers: { accept: 'application/json', ...headers },
      // A connection of its own: polls are far apart, and the application's pool is not ours to use.
      agent: false,
    };
    let deadline: NodeJS.Timeout | undefined;
    return new Promise<string>((resolve, reject) => {
      this.#request = asOwnTraffic(() => httpModuleFor(url).get(url, options));
      deadline = setTimeout(() => reject(new Error(`no response in ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
      deadline.unref();
      this.#request.on('socket', (socket) => unrefSocket(socket, url.hostname, reject));
      this.#request.on('response', (response) => read(response).then(resolve, reject));
      this.#request.on('error', reject);
    }).finally(() => {
      clearTimeout(deadline);
      this.#request?.destroy();
      this.#request = undefined;
    });
  }
}

/** An option in milliseconds, as a delay that a timer can take. */
export function delayOf(option: number | undefined, defaultMs: number): number {
  const delayMs = Number(option ?? defaultMs);
  return delayMs >= 0 ? timerDelayMs(delayMs) : defaultMs;
}

/** Calls the application's listener, which may throw or reject. */
export function notify<Value>(
  listener: ((value: Value) => unknown) | undefined,
  value: Value,
  diagnostics: Diagnostics,
): void {
  new Promise((resolve) => resolve(listener?.(value))).catch((error) =>
    diagnostics.error('A callback threw an exception', error),
  );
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

async function read(response: IncomingMessage): Promise<string> {
  if (response.statusCode !== 200)
    throw new Error(`the response has status ${response.statusCode}`);
  const { body, isTruncated } = await readBody(response, MAX_RESPONSE_BYTES);
  if (isTruncated) throw new Error(`the response is over ${MAX_RESPONSE_BYTES} bytes`);
  return body.toString();
}
