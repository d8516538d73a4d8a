import { backoffMs, timerDelayMs } from '../delays';
import type { Diagnostics } from '../diagnostics/logger';
import type { Counter } from '../diagnostics/metrics';
import { asOwnTraffic } from '../own-traffic';
import { httpGet } from './http-get';
import type { Query, RequestOptions } from './query';

interface Poll {
  /** What is fetched, for log messages. */
  readonly subject: string;
  /** Undefined when there is nothing to fetch this time. */
  url(): URL | undefined;
  /** Throws if the response is of no use. */
  onResponse(text: string): void;
  readonly request: RequestOptions;
  /** Another way to ask. It is tried before the URL, and after that whichever worked last is. */
  readonly alternative?: Query;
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
  #cancel: ((error: Error) => void) | undefined;
  #prefersUrl = false;
  #stopped = false;

  constructor(poll: Poll) {
    this.#poll = poll;
    this.#schedule(poll.firstDelayMs ?? 0);
  }

  /** Also drops a request that is under way. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    this.#cancel?.(new Error('cancelled'));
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
    const { subject, diagnostics, fetchFailures, request, alternative } = this.#poll;
    const byUrl = httpGet(url, request);
    const queries = alternative ? [alternative, byUrl] : [byUrl];
    const problems: string[] = [];
    for (const query of this.#prefersUrl ? queries.reverse() : queries) {
      const outcome = await this.#ask(query).catch((error: Error) => error);
      if (this.#stopped) return false;
      if (typeof outcome === 'string') {
        this.#prefersUrl = query === byUrl;
        return this.#use(outcome, query);
      }
      problems.push(describe(outcome, query));
    }
    fetchFailures.increment(1);
    diagnostics.error(`Could not fetch ${subject}`, problems.join('; '));
    return false;
  }

  #use(text: string, query: Query): boolean {
    const { subject, diagnostics, invalidResponses } = this.#poll;
    try {
      this.#poll.onResponse(text);
      return true;
    } catch (error) {
      invalidResponses.increment(1);
      diagnostics.error(`Could not use ${subject}`, describe(error, query));
      return false;
    }
  }

  /** One request, bounded in time. */
  #ask(query: Query): Promise<string> {
    let deadline: NodeJS.Timeout | undefined;
    let close: (() => void) | undefined;
    return new Promise<string>((resolve, reject) => {
      close = asOwnTraffic(() => query.start(resolve, reject));
      this.#cancel = reject;
      deadline = setTimeout(() => reject(new Error(`no response in ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
      deadline.unref();
    }).finally(() => {
      clearTimeout(deadline);
      close?.();
      this.#cancel = undefined;
    });
  }
}

function describe(error: unknown, { target }: Query): string {
  // When every address of a name refuses, the error has a code and no message.
  const { message, code } = error as NodeJS.ErrnoException;
  return `${target}: ${message || code}`;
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
