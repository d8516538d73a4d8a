import { Heap } from './heap';

const MAX_KEPT = 8192;

/** Where a trace stands in the answer, or would if this span of it were its best match. */
export interface Place {
  readonly rank: number;
  readonly traceId: string;
}

/** The best places that the blocks read so far have offered, one for each trace. */
export class Candidates {
  #heap = new Heap<Place>(byPlace);
  /** What the heap holds besides these has been beaten by its own trace. */
  #byTrace = new Map<string, Place>();

  /**
   * @param after this place and all before it have been dealt with
   * @param floor places behind this one have been dropped, and must be looked for again
   */
  constructor(
    public after?: Place,
    public floor?: Place,
  ) {}

  get best(): Place | undefined {
    for (let top = this.#heap.top; top; top = this.#heap.top) {
      if (this.#byTrace.get(top.traceId) === top) return top;
      this.#heap.pop();
    }
    return undefined;
  }

  wants(rank: number, traceId: string): boolean {
    const { after, floor } = this;
    if (after && (rank > after.rank || (rank === after.rank && traceId <= after.traceId)))
      return false;
    return !floor || rank > floor.rank || (rank === floor.rank && traceId <= floor.traceId);
  }

  offer(rank: number, traceId: string): void {
    const known = this.#byTrace.get(traceId);
    if ((known && known.rank >= rank) || !this.wants(rank, traceId)) return;
    const place = { rank, traceId };
    this.#byTrace.set(traceId, place);
    this.#heap.push(place);
    if (this.#heap.size >= 2 * MAX_KEPT) this.keepBest(MAX_KEPT);
  }

  /** Moves on past the best. */
  pass(): void {
    const { best } = this;
    if (!best) return;
    this.after = best;
    this.#byTrace.delete(best.traceId);
  }

  /** The best few, in order, for as long as they are wanted. They stay. */
  first(count: number, isWanted: (place: Place) => boolean): Place[] {
    const places: Place[] = [];
    for (let best = this.best; best && places.length < count && isWanted(best); best = this.best) {
      places.push(best);
      this.#heap.pop();
    }
    for (const place of places) this.#heap.push(place);
    return places;
  }

  keepBest(count: number): Place[] {
    const kept = this.first(count, () => true);
    if (this.#byTrace.size > count) this.floor = kept[count - 1];
    this.#heap = new Heap(byPlace, [...kept]);
    this.#byTrace = new Map(kept.map((place) => [place.traceId, place]));
    return kept;
  }
}

function byPlace(a: Place, b: Place): number {
  return b.rank - a.rank || (a.traceId < b.traceId ? -1 : Number(a.traceId > b.traceId));
}
