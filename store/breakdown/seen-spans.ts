import { scramble } from '../charts/span-ring';

/** A copy is recognized if fewer matching spans than this are read between the two. A power of two. */
const REACH_SPANS = 2 ** 19;
const CHAINS = 2 ** 16;
const MARK_EVERY_SPANS = 512;

/**
 * Recognizes a span that was sent twice. It is a ring of the latest spans' hashes, chained as in
 * `SpanRing`. A scan goes back in time and copies start together, so what it has passed expires early,
 * and most chains are empty.
 */
export class SeenSpans {
  /** For each span: its two words, and the number of the one before it in its chain. */
  readonly #ring = new Int32Array(3 * REACH_SPANS);
  readonly #newestOfChain = new Int32Array(CHAINS);
  /** Spans are numbered from 1. */
  #count = 0;
  #expiredCount = 0;
  /** Runs of spans that have not expired, oldest first: where each ends, and its earliest start. */
  readonly #runs: { count: number; earliestUs: number }[] = [];
  readonly #run = { count: 0, earliestUs: Number.POSITIVE_INFINITY };

  /**
   * @param idHigh with `idLow`, the hash of its trace id and span id
   * @param variant differs between spans that share those and their start: by service and by kind
   */
  isNew(idHigh: number, idLow: number, variant: number, startUs: number): boolean {
    const ring = this.#ring;
    const high = idHigh ^ Math.imul(variant, 0x85ebca6b);
    const low = scramble(idLow ^ Math.imul(startUs | 0, 0x9e3779b1));
    const chain = (low ^ high) & (CHAINS - 1);
    const newest = this.#newestOfChain[chain];
    const expired = Math.max(this.#expiredCount, this.#count - REACH_SPANS);
    for (let number = newest; number > expired; ) {
      const at = 3 * (number & (REACH_SPANS - 1));
      if (ring[at] === high && ring[at + 1] === low) return false;
      number = ring[at + 2];
    }
    const at = 3 * (++this.#count & (REACH_SPANS - 1));
    ring[at] = high;
    ring[at + 1] = low;
    ring[at + 2] = newest;
    this.#newestOfChain[chain] = this.#count;
    if (startUs < this.#run.earliestUs) this.#run.earliestUs = startUs;
    return true;
  }

  /** No span that is still to come starts after this. */
  advance(untilUs: number): void {
    const [runs, run] = [this.#runs, this.#run];
    if (this.#count - run.count >= MARK_EVERY_SPANS) {
      run.count = this.#count;
      runs.push({ ...run });
      run.earliestUs = Number.POSITIVE_INFINITY;
    }
    const overwritten = this.#count - REACH_SPANS;
    while (runs.length > 0 && (runs[0].earliestUs > untilUs || runs[0].count <= overwritten)) {
      this.#expiredCount = runs[0].count;
      runs.shift();
    }
  }
}
