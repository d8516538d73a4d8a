import { hashOfId, mix } from '../trace-hash';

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
