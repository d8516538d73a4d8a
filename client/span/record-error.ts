import type { ScopeManager } from '../scope-manager';
import { isError, messageOf } from './error-text';
import type { Span } from './span';
import { toText } from './tag-value';

/** Marks a span as failed, and logs what was thrown. */
export function recordError(span: Span, error: unknown): void {
  span.setTag('error', true);
  logError(span, error);
}

/** Under OpenTracing's field names. An error as a value is written as its stack and its causes. */
export function logError(span: Span, error: unknown): void {
  if (!span.isRecording()) return;
  try {
    span.log(
      isError(error)
        ? { event: 'error', 'error.kind': error.name, message: messageOf(error), stack: error }
        : { event: 'error', message: toText(error) },
    );
  } catch {} // a getter of the error's own has thrown
}

/** Runs `work` with the span active, and finishes the span when the work is over. */
export function runInSpan<Result>(
  scopeManager: ScopeManager,
  span: Span,
  work: (span: Span) => Result,
): Result {
  const succeed = <Value>(value: Value): Value => {
    if (span.durationUs < 0) span.finish();
    return value;
  };
  const fail = (error: unknown): never => {
    recordError(span, error);
    throw succeed(error);
  };
  return scopeManager.activate(span, () => {
    let result: Result;
    try {
      result = work(span);
    } catch (error) {
      return fail(error);
    }
    // The derived promise is the one returned, so a rejection that nobody handles is still reported.
    const pending = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function';
    return pending ? (Promise.resolve(result).then(succeed, fail) as Result) : succeed(result);
  });
}
