import { isPromise } from 'node:util/types';
import type { TagValue } from '../../proto/flat-span';
import { STATUS_ERROR } from '../opentelemetry/span-methods';
import { type Frame, newFrame, type ScopeManager, suppressedFrame } from '../scope-manager';
import { errorType, isError, messageOf } from '../span/error-text';
import { putTag } from '../span/limited-record';
import type { Span } from '../span/span';
import { toText } from '../span/tag-value';

/**
 * The span of one call of a library, from its start to its outcome. It ends once, whichever way the
 * outcome comes, and its methods never throw.
 *
 * Returned from a call hook, it ends when the method returns or throws, or when the promise that it
 * returns settles. `endsWithCallback` and `endsLater` change that.
 */
export class Operation {
  /** What is active inside the wrapped method. */
  frame: Frame | undefined = undefined;
  /** Adds attributes from the result. Only called for a span that records. */
  describeResult: ((result: never, operation: Operation) => void) | undefined = undefined;
  /** The same for an error, such as its code. */
  describeError: ((error: never, operation: Operation) => void) | undefined = undefined;
  #endsAtReturn = true;
  #returnsPromise = false;

  constructor(
    readonly span: Span,
    /** What was active when the library was called. */
    readonly caller: Frame,
    private readonly scopeManager: ScopeManager,
    private readonly faults: { report(fault: unknown): void },
  ) {}

  /** False once it has ended. Work that only describes the call can be skipped if it is false. */
  get isRecording(): boolean {
    return this.span.isRecording();
  }

  /** Sets an attribute, unless its value is unknown. */
  set(key: string, value: TagValue | undefined): this {
    if (value === undefined || value === null || value === '') return this;
    const { span } = this;
    if (typeof value === 'object') span.setAttribute(key, value as never);
    else if (span.isRecording()) {
      putTag(span, key, value);
      span.sampleOnTag(key, value);
    }
    return this;
  }

  /** Makes the span the parent of those that start inside the call. */
  activate(): this {
    this.frame = newFrame(this.span, this.caller.context);
    return this;
  }

  /** Makes it the call's only span: the requests and commands that carry it out get none. */
  suppressNested(): this {
    this.frame = suppressedFrame(this.span, this.caller.context);
    return this;
  }

  /** The library's own code will call `end` or `fail`. A throw still ends it. */
  endsLater(): this {
    this.#endsAtReturn = false;
    return this;
  }

  /** For a promise of any class. By default only native ones count: `then` starts a lazy query. */
  endsWithPromise(): this {
    this.#returnsPromise = true;
    return this;
  }

  /** Wraps an `(error, result)` callback, which then runs in the caller's frame. */
  endsWithCallback(callback: unknown): (...args: unknown[]) => unknown {
    this.#endsAtReturn = false;
    const operation = this;
    return function (this: unknown, ...args) {
      if (args[0]) operation.fail(args[0]);
      else operation.end(args[1]);
      return operation.scopeManager.run(operation.caller, () =>
        Reflect.apply(callback as () => unknown, this, args),
      );
    };
  }

  returned(result: unknown): unknown {
    if (!this.#endsAtReturn) return result;
    if (!isPromise(result) && !this.#returnsPromise) {
      this.end(result);
      return result;
    }
    // The derived promise is the one returned, so a rejection that nobody handles is still reported.
    return (result as PromiseLike<unknown>).then(
      (value) => {
        this.end(value);
        return value;
      },
      (error) => {
        this.fail(error);
        throw error;
      },
    );
  }

  threw(error: unknown): void {
    this.fail(error);
  }

  end(result?: unknown): void {
    const { span } = this;
    if (span.durationUs >= 0) return;
    try {
      if (span.isRecording()) this.describeResult?.(result as never, this);
    } catch (fault) {
      this.faults.report(fault);
    }
    if (span.durationUs < 0) span.finish();
  }

  fail(error: unknown): void {
    const { span } = this;
    if (span.durationUs >= 0) return;
    try {
      if (span.isRecording()) {
        this.recordError(error);
        this.describeError?.(error as never, this);
      }
    } catch (fault) {
      this.faults.report(fault);
    }
    span.finish();
  }

  /** Marks the span as failed, and does not end it. */
  recordError(error: unknown): void {
    if (!this.isRecording) return;
    try {
      const type = isError(error) ? errorType(error) : '_OTHER';
      const message = isError(error) ? messageOf(error) : toText(error);
      this.markFailed(type, message);
      this.span.addEvent('exception', {
        'exception.type': isError(error) ? type : undefined,
        'exception.message': message,
        // An error as a value is written as its stack and its causes.
        'exception.stacktrace': isError(error) ? (error as never) : undefined,
      });
    } catch {
      this.markFailed('_OTHER'); // a getter of the error's own has thrown
    }
  }

  /** For a failure that is a status and no exception. */
  markFailed(type: string, message?: string): void {
    this.span.setStatus({ code: STATUS_ERROR, message });
    this.set('error.type', type);
  }
}
