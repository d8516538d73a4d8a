import { backoffMs, timerDelayMs } from '../delays';
import type { Diagnostics } from '../diagnostics/logger';
import type { Counter } from '../diagnostics/metrics';
import { getText, type PendingText, type RequestOptions } from './get-text';

export interface Poll {
  /** What is asked for, as the log should call it. */
  readonly subject: string;
  /** Undefined when there is nothing to ask this time. */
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
  #pending: PendingText | undefined;
  #stopped = false;

  constructor(poll: Poll) {
    this.#poll = poll;
    this.#schedule(poll.firstDelayMs ?? 0);
  }

  /** Also drops a request that is under way. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    this.#pending?.cancel();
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
    const { subject, request, diagnostics, fetchFailures, invalidResponses } = this.#poll;
    let text: string | undefined;
    try {
      this.#pending = getText(url, request);
      text = await this.#pending.text;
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
    } finally {
      this.#pending = undefined;
    }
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
