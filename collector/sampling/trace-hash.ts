import { hexToInt32 } from '../../proto/ids';

/**
 * Head samplers compare some of the id's bits with a threshold, so in the traces that arrive those
 * bits are not uniform. This mixes them all. Collectors of different versions must agree on it.
 */
export function hashOfId(id: string): number {
  let hash = 0x9e3779b9;
  for (let offset = 0; offset < 32; offset += 8) hash = mix(hash ^ hexToInt32(id, offset));
  return hash;
}

/** Each bit of the result depends on every bit of the value. */
export function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/**
 * Each candidate draws a number for each trace, and the highest owns it. So all who know the same
 * candidates agree, and when one comes or goes, only its own traces move.
 */
export class Rendezvous<Candidate> {
  readonly #entries: { readonly seed: number; readonly candidate: Candidate }[];

  constructor(byId: ReadonlyMap<string, Candidate>) {
    // Sorted, so that a tie has the same winner everywhere.
    this.#entries = [...byId]
      .sort(([one], [other]) => (one < other ? -1 : 1))
      .map(([id, candidate]) => ({ seed: hashOfId(id), candidate }));
  }

  ownerOf(traceId: string): Candidate | undefined {
    const hash = hashOfId(traceId);
    let owner: Candidate | undefined;
    let highest = -1;
    for (const { seed, candidate } of this.#entries) {
      const draw = mix(hash ^ seed);
      if (draw <= highest) continue;
      highest = draw;
      owner = candidate;
    }
    return owner;
  }
}
