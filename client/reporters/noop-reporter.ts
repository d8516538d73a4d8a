import type { Span } from '../span/span';
import type { Reporter, Tag } from './reporter';

/** Throws spans away. The other reporters that hold nothing to flush are built on it. */
export class NoopReporter implements Reporter {
  report(_span: Span): void {}

  setProcess(_serviceName: string, _tags: Tag[]): void {}

  flush(callback?: () => void): Promise<void> {
    callback?.();
    return Promise.resolve();
  }

  close(callback?: () => void): Promise<void> {
    return this.flush(callback);
  }

  name(): string {
    return 'NoopReporter';
  }

  toString(): string {
    return this.name();
  }
}
