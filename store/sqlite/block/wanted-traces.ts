import { hexToInt32 } from '../../../proto/ids';
import type { Block } from './block';

/** Finds the spans of some traces in a block, without spelling the ids of all the others. */
export class WantedTraces {
  readonly #traceIds: ReadonlySet<string>;
  readonly #lastWords = new Set<number>();

  constructor(traceIds: Iterable<string>) {
    this.#traceIds = new Set(traceIds);
    for (const traceId of this.#traceIds) this.#lastWords.add(hexToInt32(traceId, 24));
  }

  rowsIn({ ids, rows, spanCount }: Block): number[] {
    const isWanted: boolean[] = [];
    for (let trace = 0; trace < ids.traceCount; trace++) {
      const mayBe = this.#lastWords.has(ids.traceWord(trace, 3));
      isWanted.push(mayBe && this.#traceIds.has(ids.traceId(trace)));
    }
    const found: number[] = [];
    for (let row = 0; row < spanCount; row++) if (isWanted[rows.trace[row]]) found.push(row);
    return found;
  }
}
