import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { isBetween, type Source, Statement } from './statement';

/** A range of start times. Both ends are inclusive. */
export interface Window {
  readonly fromUs: number;
  readonly toUs: number;
}

/** The most non-empty minutes that are fetched at once, and that a window has. */
const MAX_MINUTES = 2000;

const minuteOf = (us: number): number => Math.floor(us / MINUTE_US);

export function isInWindow(window: Window): string {
  return `${isInMinutes(window)} AND ${isBetween('start_us', window.fromUs, window.toUs)}`;
}

function isInMinutes({ fromUs, toUs }: Window): string {
  return isBetween('minute', minuteOf(fromUs), minuteOf(toUs));
}

/** Cuts a range of time into windows by how many spans they hold, so that empty time costs nothing. */
export class Windows {
  /** The latest first. */
  #minutes: { minute: number; spanCount: number }[] = [];
  #hasEarlier = true;
  #lastToUs = Number.POSITIVE_INFINITY;

  constructor(
    private readonly source: Source,
    private readonly fromUs: number,
  ) {}

  /** As many whole minutes as hold at most `maxSpans`, and at least one. */
  async endingAt(toUs: number, maxSpans: number): Promise<Window & { spanCount: number }> {
    if (toUs > this.#lastToUs) [this.#minutes, this.#hasEarlier] = [[], true];
    this.#lastToUs = toUs;
    this.#minutes = this.#minutes.filter(({ minute }) => minute <= minuteOf(toUs));
    if (this.#minutes.length === 0 && this.#hasEarlier) {
      this.#minutes = await new Statement(this.source).rows(
        `SELECT minute, count() AS spanCount FROM spans WHERE ${isInMinutes({ fromUs: this.fromUs, toUs })}
        GROUP BY minute ORDER BY minute DESC LIMIT ${MAX_MINUTES}`,
      );
      this.#hasEarlier = this.#minutes.length === MAX_MINUTES;
    }
    let [taken, spanCount] = [0, 0];
    for (const each of this.#minutes) {
      if (taken > 0 && spanCount + each.spanCount > maxSpans) break;
      spanCount += each.spanCount;
      taken++;
    }
    const isLast = taken === this.#minutes.length && !this.#hasEarlier;
    const startUs = isLast ? this.fromUs : this.#minutes[taken - 1].minute * MINUTE_US;
    return { fromUs: Math.max(this.fromUs, startUs), toUs, spanCount };
  }
}

const GROWTH = 8;
/** The size of the first window. It is small, since an index may rule out all of a window or none. */
const FIRST_WINDOW_SPANS = 250_000;
const MAX_WINDOW_SPANS = 32_000_000;
const MAX_STEP_MS = 5000;

const TYPICAL_SPANS_PER_TRACE = 16;
/** Limits on the matches that one step takes. It may have to read the whole trace of each. */
const MIN_MATCHES = 100;
const MAX_MATCHES = 250_000;
const MATCHES_PER_MS = 200;

/** Sizes the steps of a search: small at first, larger while it goes on, and to fit the time left. */
export class StepSizer {
  #windowSpans = FIRST_WINDOW_SPANS;
  #spansPerMs = Number.POSITIVE_INFINITY;
  #matches = 0;

  constructor(private readonly deadlineMs = Number.POSITIVE_INFINITY) {}

  get leftMs(): number {
    return Math.max(0, this.deadlineMs - performance.now());
  }

  windowSpans(): number {
    const stepMs = Math.max(1, Math.min(this.leftMs, MAX_STEP_MS));
    return Math.min(this.#windowSpans, this.#spansPerMs * stepMs, MAX_WINDOW_SPANS);
  }

  matches(traceCount: number): number {
    const affordable = MIN_MATCHES + Math.floor(this.leftMs * MATCHES_PER_MS);
    this.#matches = Math.max(this.#matches, traceCount * TYPICAL_SPANS_PER_TRACE);
    return Math.min(this.#matches, affordable, MAX_MATCHES);
  }

  /** Call it when a step got to the end of its window. */
  widen(spanCount: number, tookMs: number): void {
    this.#windowSpans = Math.max(this.#windowSpans, spanCount) * GROWTH;
    this.#spansPerMs = Math.max(spanCount, FIRST_WINDOW_SPANS) / tookMs;
  }

  /** Call it when a step reached its limit of matches. */
  deepen(): void {
    this.#matches *= GROWTH;
  }
}
