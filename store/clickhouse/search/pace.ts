const GROWTH = 8;
/** Of a window, in stored spans. An index may rule out all of one and nothing of the next. */
const FIRST_WINDOW_SPANS = 250_000;
const MAX_WINDOW_SPANS = 32_000_000;
const MAX_STEP_MS = 5000;

const USUAL_SPANS_A_TRACE = 16;
/** Of the matches that one step takes. It may have to read the whole trace of each. */
const LEAST_MATCHES = 100;
const MAX_MATCHES = 250_000;
const MATCHES_A_MS = 200;

/** Sizes the steps of a search: small at first, larger while it goes on, and to fit the time left. */
export class Pace {
  #windowSpans = FIRST_WINDOW_SPANS;
  #spansAMs = Number.POSITIVE_INFINITY;
  #matches = 0;

  constructor(private readonly deadlineMs = Number.POSITIVE_INFINITY) {}

  get leftMs(): number {
    return Math.max(0, this.deadlineMs - performance.now());
  }

  windowSpans(): number {
    const stepMs = Math.max(1, Math.min(this.leftMs, MAX_STEP_MS));
    return Math.min(this.#windowSpans, this.#spansAMs * stepMs, MAX_WINDOW_SPANS);
  }

  matches(wantedTraces: number): number {
    const affordable = LEAST_MATCHES + Math.floor(this.leftMs * MATCHES_A_MS);
    this.#matches = Math.max(this.#matches, wantedTraces * USUAL_SPANS_A_TRACE);
    return Math.min(this.#matches, affordable, MAX_MATCHES);
  }

  /** A step got to the end of its window. */
  widen(spanCount: number, tookMs: number): void {
    this.#windowSpans = Math.max(this.#windowSpans, spanCount) * GROWTH;
    this.#spansAMs = Math.max(spanCount, FIRST_WINDOW_SPANS) / tookMs;
  }

  /** A step took all the matches that it might. */
  deepen(): void {
    this.#matches *= GROWTH;
  }
}
