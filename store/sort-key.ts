/** Where a span would put its trace in the results. A trace has the key of its best match. */
export interface SortKey {
  /** See `rankOf`. */
  readonly rank: number;
  readonly traceId: string;
}

export function bySortKey(a: SortKey, b: SortKey): number {
  return b.rank - a.rank || (a.traceId < b.traceId ? -1 : Number(a.traceId > b.traceId));
}
