export const MAX_PLACES = 4096;

export interface Sighting {
  /** Indexes into the sample's lists. */
  readonly trace: number;
  readonly place: number;
  /** Whether the span also meets the query, so that `q AND term` would find it. */
  readonly isMatch: boolean;
}

/** A sample holds up to millions of sightings, so each is kept as one small integer. */
export function packed({ trace, place, isMatch }: Sighting): number {
  return (trace * MAX_PLACES + place) * 2 + Number(isMatch);
}

/** @param level the number that was seen, if any */
export function unpacked(code: number, level = 0): Sighting & { readonly level: number } {
  const half = Math.floor(code / 2);
  return {
    trace: Math.floor(half / MAX_PLACES),
    place: half % MAX_PLACES,
    isMatch: code % 2 === 1,
    level,
  };
}
