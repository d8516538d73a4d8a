import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { isBetween, type Source, Statement } from './sql/statement';

/** Of the spans' starts. Both ends are inclusive. */
export interface Window {
  readonly fromUs: number;
  readonly toUs: number;
}

/** So many minutes with spans are asked for at once, and no window has more. */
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

  /** As many whole minutes as hold at most so many spans, or else one. */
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
