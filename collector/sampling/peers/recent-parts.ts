import { createHash } from 'node:crypto';

/** Longer than senders go on trying a batch. */
const KEEP_MS = 5 * 60_000;
/** In each of the two generations. Together they take about 10 MB. */
const MAX_DIGESTS = 50_000;

export function digestOf(encodedSpans: Uint8Array): string {
  return createHash('sha256').update(encodedSpans).digest().toString('latin1', 0, 16);
}

/**
 * When one owner fails, the sender sends the whole batch again, perhaps to another collector. The
 * other owners know their part of it by its digest, and so neither hold nor count it twice.
 */
export class RecentParts {
  #newer = new Set<string>();
  #older = new Set<string>();
  #turnedAtMs = performance.now();

  has(digest: string): boolean {
    this.#turn();
    return this.#newer.has(digest) || this.#older.has(digest);
  }

  add(digest: string): void {
    this.#turn();
    this.#newer.add(digest);
  }

  #turn(): void {
    const ageMs = performance.now() - this.#turnedAtMs;
    if (ageMs < KEEP_MS && this.#newer.size < MAX_DIGESTS) return;
    this.#older = ageMs < 2 * KEEP_MS ? this.#newer : new Set();
    this.#newer = new Set();
    this.#turnedAtMs += ageMs;
  }
}
