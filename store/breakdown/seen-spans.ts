import { scramble } from '../charts/span-ring';
import { ABSENT, HashTable } from './hash-table';

/** A copy is sure to be recognized if fewer matching spans than this are read between the two. */
export const COPY_REACH_SPANS = 300_000;

/**
 * Recognizes a span that was sent twice. A scan goes back in time and copies start together, so it can
 * forget what it has passed: the tables mostly stay small enough for the processor's cache.
 */
export class SeenSpans {
  #newer = { table: new HashTable(), earliestUs: Number.POSITIVE_INFINITY };
  #older = { table: new HashTable(), earliestUs: Number.POSITIVE_INFINITY };

  /**
   * @param high with `low`, the hash of its trace id and span id
   * @param variant differs between spans that share those and their start: by service and by kind
   */
  isNew(high: number, low: number, variant: number, startUs: number): boolean {
    const mixedLow = scramble(low ^ scramble(variant + (startUs | 0))) | 1;
    const mixedHigh = scramble(high ^ mixedLow);
    if (this.#older.table.find(mixedHigh, mixedLow) !== ABSENT) return false;
    const newer = this.#newer;
    const sizeBefore = newer.table.size;
    newer.table.claim(mixedHigh, mixedLow);
    if (newer.table.size === sizeBefore) return false;
    if (startUs < newer.earliestUs) newer.earliestUs = startUs;
    if (newer.table.size >= COPY_REACH_SPANS) this.#forgetOlder();
    return true;
  }

  /** No span that is still to come starts after this. */
  advance(untilUs: number): void {
    const { table, earliestUs } = this.#older;
    // Clearing costs as much as the table is large.
    if (earliestUs > untilUs && this.#newer.table.size > table.slotCount / 16) this.#forgetOlder();
  }

  #forgetOlder(): void {
    [this.#newer, this.#older] = [this.#older, this.#newer];
    this.#newer.table.clear();
    this.#newer.earliestUs = Number.POSITIVE_INFINITY;
  }
}
