/** A store that restarts or is briefly away is no reason to move traces. */
const PATIENCE_MS = 3000;
/** With no traces it may have nothing to write, and would never learn that the store is back. */
const REST_MS = 30_000;

/** Nearly every batch has spans for every owner, so one that cannot store must step aside. */
export class StoreHealth {
  #failing: { readonly firstMs: number; readonly lastMs: number } | undefined;

  get isBroken(): boolean {
    if (!this.#failing) return false;
    const { firstMs, lastMs } = this.#failing;
    return lastMs - firstMs >= PATIENCE_MS && performance.now() - lastMs < REST_MS;
  }

  async watch(write: Promise<void>): Promise<void> {
    try {
      await write;
      this.#failing = undefined;
    } catch (error) {
      const lastMs = performance.now();
      this.#failing = { firstMs: this.#failing?.firstMs ?? lastMs, lastMs };
      throw error;
    }
  }
}
