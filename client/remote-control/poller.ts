import type { Diagnostics } from '../diagnostics/logger';
import type { Counter } from '../diagnostics/metrics';
import { timerDelayMs } from '../timer-delay';
import { getText, type PendingText, type RequestOptions } from './get-text';

export interface Poll {
  /** What is asked for, as the log should call it. */
  readonly subject: string;
  /** Undefined when there is nothing to ask this time. */
  url(): URL | undefined;
  /** Throws if the answer is of no use. */
  take(text: string): void;
  readonly request: RequestOptions;
  readonly intervalMs: number;
  /** By default 0. */
  readonly firstDelayMs?: number;
  readonly diagnostics: Diagnostics;
  readonly fetchFailures: Counter;
  readonly badAnswers: Counter;
}

const FIRST_RETRY_MS = 500;

/**
 * Asks a server again and again, one request at a time, and never holds the process open. An agent
 * often starts a moment after its application, so until the first good answer it retries early:
 * after 0.5 s, 1 s, 2 s and so on, up to the interval.
 */
export class Poller {
  readonly #poll: Poll;
  #waitMs = FIRST_RETRY_MS;
  #timer: NodeJS.Timeout | undefined;
  #pending: PendingText | undefined;
  #stopped = false;

  constructor(poll: Poll) {
    this.#poll = poll;
    this.#askIn(poll.firstDelayMs ?? 0);
  }

  /** Also drops a request that is under way. */
  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    this.#pending?.cancel();
  }

  #askIn(delayMs: number): void {
    this.#timer = setTimeout(() => void this.#run(), delayMs).unref();
  }

  async #run(): Promise<void> {
    const { intervalMs } = this.#poll;
    const url = this.#poll.url();
    if (url && (await this.#ask(url))) this.#waitMs = intervalMs;
    if (this.#stopped) return;
    const waitMs = url ? Math.min(this.#waitMs, intervalMs) : intervalMs;
    if (url) this.#waitMs = waitMs * 2;
    // Up to a tenth early, so that processes which were started together drift apart.
    this.#askIn(waitMs * (1 - Math.random() / 10));
  }

  /** Returns whether the answer was good. */
  async #ask(url: URL): Promise<boolean> {
    const { subject, request, diagnostics, fetchFailures, badAnswers } = this.#poll;
    let text: string | undefined;
    try {
      this.#pending = getText(url, request);
      text = await this.#pending.text;
      if (!this.#stopped) this.#poll.take(text);
      return true;
    } catch (error) {
      if (this.#stopped) return false;
      (text === undefined ? fetchFailures : badAnswers).increment(1);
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
export function delayOf(given: number | undefined, defaultMs: number): number {
  const delayMs = Number(given ?? defaultMs);
  return delayMs >= 0 ? timerDelayMs(delayMs) : defaultMs;
}

/** Calls the application's listener, which may throw or reject. */
export function notify<News>(
  listener: ((news: News) => unknown) | undefined,
  news: News,
  diagnostics: Diagnostics,
): void {
  new Promise((resolve) => resolve(listener?.(news))).catch((error) =>
    diagnostics.error('A callback has thrown', error),
  );
}
