import type { Block } from '../block/block';

const MARKS = 16;

/** Knows a time after which no span starts that has been forgotten, so that a search can be narrow. */
export class Horizon {
  /** Undefined while nothing is forgotten. */
  untilUs: number | undefined;
  /** The latest start so far, noted each time that a part of the capacity has passed. */
  readonly #marks: number[] = [];
  #latestUs = 0;
  #sinceMark = 0;

  constructor(private readonly capacity: number) {}

  pass(block: Block): void {
    let latestUs = 0;
    for (let row = 0; row < block.spanCount; row++)
      latestUs = Math.max(latestUs, block.startUs(row));
    this.#latestUs = Math.max(this.#latestUs, Math.min(latestUs, Date.now() * 1000));
    this.#sinceMark += block.spanCount;
    for (; this.#sinceMark >= this.capacity / MARKS; this.#sinceMark -= this.capacity / MARKS) {
      // Early, since parents that are fetched back take room too.
      if (this.#marks.push(this.#latestUs) > MARKS * 0.75) this.untilUs = this.#marks.shift();
    }
  }

  /** There are older spans than those that have passed. */
  noteOlder(): void {
    this.untilUs ??= this.#latestUs;
  }
}
