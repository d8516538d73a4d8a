import { completionOf, withCallback } from '../completion';
import { Diagnostics } from '../diagnostics/logger';
import type { Span } from '../span/span';
import type { Tag } from '../span/tag-value';
import type { Reporter } from './reporter';

/** Gives each span to several reporters. One that throws does not keep it from the others. */
export class CompositeReporter implements Reporter {
  readonly #reporters: readonly Reporter[];
  readonly #diagnostics = new Diagnostics(undefined);

  constructor(reporters: readonly Reporter[]) {
    this.#reporters = [...reporters];
  }

  /** Rethrows the last error, for the tracer to log. */
  report(span: Span): void {
    let failure: { error: unknown } | undefined;
    for (const reporter of this.#reporters) {
      try {
        reporter.report(span);
      } catch (error) {
        failure = { error };
      }
    }
    if (failure) throw failure.error;
  }

  setProcess(serviceName: string, tags: Tag[]): void {
    for (const reporter of this.#reporters) reporter.setProcess?.(serviceName, tags);
  }

  flush(callback?: (error?: Error) => void): Promise<void> {
    return this.#all('flush', callback);
  }

  close(callback?: (error?: Error) => void): Promise<void> {
    return this.#all('close', callback);
  }

  name(): string {
    return 'CompositeReporter';
  }

  toString(): string {
    return `${this.name()}(${this.#reporters.join(',')})`;
  }

  #all(method: 'flush' | 'close', callback: ((error?: Error) => void) | undefined): Promise<void> {
    const outcomes = this.#reporters.map((each) =>
      completionOf(each, each[method], this.#diagnostics),
    );
    const firstFailure = Promise.all(outcomes).then((errors) => errors.find(Boolean));
    return withCallback(firstFailure, callback, this.#diagnostics);
  }
}
