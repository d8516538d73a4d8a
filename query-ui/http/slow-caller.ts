import type { Response } from 'express';
import type { ActiveRequest } from '../service/request-context';

const MAX_PAUSE_MS = 2000;

/**
 * Watches one upload or download. While other requests wait for the memory that it holds, it
 * disconnects a caller that pauses, or that is still not done after `--query-timeout`.
 */
export class SlowCallerWatch {
  #waitingSinceMs: number | undefined;

  constructor(context: ActiveRequest, response: Response) {
    const deadlineMs = Math.min(context.deadlineMs, performance.now() + context.maxIdleMs);
    context.memory.reclaim = () => {
      if (this.#waitingSinceMs === undefined) return;
      const nowMs = performance.now();
      if (nowMs - this.#waitingSinceMs > MAX_PAUSE_MS || nowMs > deadlineMs) response.destroy();
    };
  }

  /** For something that only the caller can hold up. */
  async waitFor<Result>(step: Promise<Result>): Promise<Result> {
    this.#waitingSinceMs = performance.now();
    try {
      return await step;
    } finally {
      this.#waitingSinceMs = undefined;
    }
  }

  /** For a step that is long, but has not paused. */
  readonly noteProgress = (): void => {
    this.#waitingSinceMs &&= performance.now();
  };
}
