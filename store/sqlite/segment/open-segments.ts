import { existsSync } from 'node:fs';
import { listSegments, segmentPath } from './file';
import { SegmentReader } from './reader';

/** The newest segments stay open, at three file handles each. Older ones are opened per visit. */
const MAX_OPEN_SEGMENTS = 128;

/** The readers of a data folder's segments, which come and go as another process writes it. */
export class OpenSegments {
  readonly #open = new Map<number, SegmentReader>();
  #kept = new Set<number>();

  constructor(private readonly dataFolder: string) {}

  /** Newest first. The folder is listed each time. */
  each(visit: (segment: SegmentReader, number: number) => void): void {
    const numbers = listSegments(this.dataFolder).reverse();
    this.#kept = new Set(numbers.slice(0, MAX_OPEN_SEGMENTS));
    for (const [number, segment] of this.#open) {
      if (this.#kept.has(number)) continue;
      segment.close();
      this.#open.delete(number);
    }
    for (const number of numbers) this.with(number, (segment) => visit(segment, number));
  }

  /** Gives undefined if the segment has been deleted. */
  with<Result>(number: number, visit: (segment: SegmentReader) => Result): Result | undefined {
    const segment = this.#open.get(number) ?? this.#openIfThere(number);
    if (!segment) return undefined;
    if (this.#kept.has(number)) this.#open.set(number, segment);
    try {
      return visit(segment);
    } finally {
      if (!this.#kept.has(number)) segment.close();
    }
  }

  close(): void {
    for (const segment of this.#open.values()) segment.close();
    this.#open.clear();
  }

  #openIfThere(number: number): SegmentReader | undefined {
    const path = segmentPath(this.dataFolder, number);
    try {
      return new SegmentReader(path);
    } catch (error) {
      if (existsSync(path)) throw error;
      return undefined;
    }
  }
}
