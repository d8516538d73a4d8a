import type { ScopeManager } from '../scope-manager';
import { recordError } from './record-error';
import type { Span } from './span';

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
