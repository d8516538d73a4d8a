import { AsyncLocalStorage } from 'node:async_hooks';
import type { Span } from './span/span';

/** Keeps the active span across callbacks, timers and `await`. */
export class ScopeManager {
  // Costs the process nothing until the first span is activated.
  readonly #storage = new AsyncLocalStorage<Span | undefined>();

  active(): Span | undefined {
    return this.#storage.getStore();
  }

  /** Makes `span` the active one in `callback`, and in all the asynchronous work that it starts. */
  activate<Result>(span: Span | undefined, callback: () => Result): Result {
    return this.#storage.run(span, callback);
  }
}
