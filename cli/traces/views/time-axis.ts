import { formatDuration } from '../../../analysis/format';
import type { Segment } from '../../../analysis/measures/critical-path';
import { endUsOf, type SpanNode, type TraceTree } from '../../../analysis/tree';

export const CRITICAL = '█';
export const OTHER = '░';

/** A trace's time, laid over `width` columns. */
export class TimeAxis {
  readonly #columnUs: number;

  constructor(
    private readonly tree: TraceTree,
    private readonly width: number,
  ) {
    this.#columnUs = Math.max(1, tree.durationUs) / width;
  }

  /** The times at its ends, and at its middle if there is room. */
  labels(): string {
    const [middle, end] = [0.5, 1].map((part) =>
      formatDuration(Math.round(this.tree.durationUs * part)),
    );
    const start = this.width < 36 ? '0' : '0'.padEnd((this.width - middle.length) / 2) + middle;
    return start.padEnd(this.width - end.length) + end;
  }

  /** A column is critical if at least half of the bar's time in it is. */
  bar(nodes: readonly SpanNode[], segments: readonly Segment[]): string {
    const drawn = new Array<boolean>(this.width).fill(false);
    const spanParts = new Float64Array(this.width);
    const criticalParts = new Float64Array(this.width);
    for (const node of nodes) {
      const [from, to] = [this.#columnAt(node.startUs), this.#columnAt(endUsOf(node))];
      drawn.fill(true, Math.round(from), Math.round(to));
      // However short it is, a span is seen.
      drawn[Math.min(this.width - 1, Math.floor((from + to) / 2))] = true;
      addParts(spanParts, from, to);
    }
    for (const { startUs, endUs } of segments) {
      addParts(criticalParts, this.#columnAt(startUs), this.#columnAt(endUs));
    }
    const cells = drawn.map((isDrawn, column) => {
      if (!isDrawn) return ' ';
      const part = criticalParts[column];
      return part > 0 && part * 2 >= Math.min(1, spanParts[column]) ? CRITICAL : OTHER;
    });
    return cells.join('').trimEnd();
  }

  #columnAt(us: number): number {
    return Math.min(this.width, (us - this.tree.startUs) / this.#columnUs);
  }
}

/** Adds to each column the part of it that lies between two positions. */
function addParts(columns: Float64Array, from: number, to: number): void {
  for (let column = Math.floor(from); column < to; column++) {
    columns[column] += Math.min(to, column + 1) - Math.max(from, column);
  }
}
