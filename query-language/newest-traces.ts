/** Keeps the `limit` traces with the latest matching span. A tie goes to the lower trace id. */
export class NewestTraces {
  /** A span that starts before this can no longer change the result. */
  cutoffUs = Number.NEGATIVE_INFINITY;
  #startByTrace = new Map<string, number>();

  constructor(private readonly limit: number) {}

  /** Whether a match with this start could change the result. */
  wants(traceId: string, startUs: number): boolean {
    return startUs >= this.cutoffUs && startUs > (this.#startByTrace.get(traceId) ?? -1);
  }

  offer(traceId: string, startUs: number): void {
    if (!this.wants(traceId, startUs)) return;
    this.#startByTrace.set(traceId, startUs);
    if (this.#startByTrace.size >= 2 * this.limit) this.settle();
  }

  /** Drops the traces that have been beaten, and brings `cutoffUs` up to date. */
  settle(): void {
    if (this.#startByTrace.size < this.limit) return;
    const kept = this.#ranked();
    this.#startByTrace = new Map(kept);
    this.cutoffUs = kept.at(-1)?.[1] ?? Number.POSITIVE_INFINITY;
  }

  traceIds(): string[] {
    return this.#ranked().map(([traceId]) => traceId);
  }

  #ranked(): [string, number][] {
    return [...this.#startByTrace]
      .sort(([idA, startA], [idB, startB]) => startB - startA || (idA < idB ? -1 : 1))
      .slice(0, this.limit);
  }
}
