import { formatDuration } from '../../../query-ui/analysis/format';
import type { Segment } from '../../../query-ui/analysis/measures/critical-path';
import { endUsOf, type SpanNode, type TraceTree } from '../../../query-ui/analysis/tree';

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

  /** Every span takes at least one column. A column is critical if half of the bar's time in it is. */
  bar(nodes: readonly SpanNode[], segments: readonly Segment[]): string {
    const spanUs = new Float64Array(this.width);
    const criticalUs = new Float64Array(this.width);
    const cells = new Array<string>(this.width).fill(' ');
    for (const node of nodes) {
      this.#forEachColumn(node.span.startTime, endUsOf(node), (column, us) => {
        cells[column] = OTHER;
        spanUs[column] = Math.min(this.#columnUs, spanUs[column] + us);
      });
    }
    for (const { startUs, endUs } of segments) {
      this.#forEachColumn(startUs, endUs, (column, us) => {
        criticalUs[column] += us;
        if (criticalUs[column] * 2 >= spanUs[column] && cells[column] === OTHER)
          cells[column] = CRITICAL;
      });
    }
    return cells.join('').trimEnd();
  }

  #forEachColumn(
    startUs: number,
    endUs: number,
    visit: (column: number, us: number) => void,
  ): void {
    const [from, to] = [startUs, endUs].map((us) => (us - this.tree.startUs) / this.#columnUs);
    const first = Math.min(this.width - 1, Math.floor(from));
    const last = Math.min(this.width - 1, Math.max(first, Math.ceil(to - 1e-6) - 1));
    for (let column = first; column <= last; column++) {
      visit(column, (Math.min(to, column + 1) - Math.max(from, column)) * this.#columnUs);
    }
  }
}
