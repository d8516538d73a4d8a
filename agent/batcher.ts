import type { Span } from '../proto/span';

export interface BatchLimits {
  readonly maxSpans: number;
  readonly maxWireBytes: number;
  /** How long the first span of a batch waits for more. */
  readonly maxWaitMs: number;
}

/** Gathers the spans of many datagrams into a batch, and passes it on when it is full or old. */
export class Batcher {
  #spans: Span[] = [];
  #wireBytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly limits: BatchLimits,
    private readonly onBatch: (spans: Span[], wireBytes: number) => void,
  ) {}

  add(spans: readonly Span[], wireBytes: number): void {
    if (spans.length === 0) return;
    for (const span of spans) this.#spans.push(span);
    this.#wireBytes += wireBytes;
    if (this.#spans.length >= this.limits.maxSpans || this.#wireBytes >= this.limits.maxWireBytes) {
      this.flush();
    } else {
      this.#timer ??= setTimeout(() => this.flush(), this.limits.maxWaitMs);
    }
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#spans.length === 0) return;
    const spans = this.#spans;
    const wireBytes = this.#wireBytes;
    this.#spans = [];
    this.#wireBytes = 0;
    this.onBatch(spans, wireBytes);
  }
}
