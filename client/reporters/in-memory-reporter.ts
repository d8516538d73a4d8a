import type { Span } from '../span/span';
import { NoopReporter } from './noop-reporter';

const MAX_SPANS = 100_000;

/** Keeps finished spans, for tests. At 100,000, the oldest tenth gives way. */
export class InMemoryReporter extends NoopReporter {
  #spans: Span[] = [];

  get spans(): Span[] {
    return this.#spans;
  }

  override report(span: Span): void {
    if (this.#spans.length >= MAX_SPANS) this.#spans.splice(0, MAX_SPANS / 10);
    this.#spans.push(span);
  }

  clear(): void {
    this.#spans = [];
  }

  override name(): string {
    return 'InMemoryReporter';
  }
}
