import type { Diagnostics } from './diagnostics/logger';

/** How long to wait for code that was given a callback and never calls it. */
const MAX_WAIT_MS = 10_000;

type Completing = (callback?: (error?: Error) => void) => unknown;

/**
 * Calls the `flush` or `close` of a part that the application may have written, and waits until it
 * calls back or settles its promise. It never rejects: it resolves with the failure, if any.
 */
export function completionOf(
  part: object,
  method: Completing | undefined,
  diagnostics: Diagnostics,
): Promise<Error | undefined> {
  return new Promise((resolve) => {
    const deadline = setTimeout(() => done(new Error('It did not finish in time.')), MAX_WAIT_MS);
    const done = (outcome?: unknown): void => {
      clearTimeout(deadline);
      resolve(outcome instanceof Error ? outcome : undefined);
    };
    const failed = (error: unknown): void => {
      diagnostics.error('A part of the tracer failed to flush or close', error);
      done(error);
    };
    try {
      const result = method?.call(part, done);
      if (result instanceof Promise) result.then(done, failed);
      else if (!method?.length) done();
    } catch (error) {
      failed(error);
    }
  });
}

/** Lets one method serve those who await it and those who pass a callback. */
export async function withCallback<Result>(
  work: Promise<Result>,
  callback: ((result: Result) => void) | undefined,
  diagnostics: Diagnostics,
): Promise<void> {
  const result = await work;
  try {
    callback?.(result);
  } catch (error) {
    diagnostics.error('A callback threw an exception', error);
  }
}
