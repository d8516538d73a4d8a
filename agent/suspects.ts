import type { Outcome, Parcel } from './destination';

/** An endpoint that fails one request in ten by chance gets this far with one batch in 10^8. */
const STRIKES_TO_BLAME = 8;

/**
 * Tells a bad batch from a bad endpoint, where the answer does not. A failure counts against a batch
 * only if the same endpoint has taken another since the last one. So an endpoint that fails
 * everything never costs a span, however long it does.
 */
export class Suspects {
  readonly #records = new WeakMap<object, { strikes: number; failedAtMs: number }>();

  /** Such a batch should wait behind the others. */
  has(batch: object): boolean {
    return this.#records.has(batch);
  }

  /** @param batch what stands for the parcel from one try to the next */
  async send(parcel: Parcel, batch: object = parcel): Promise<Outcome> {
    const { strikes = 0, failedAtMs = Infinity } = this.#records.get(batch) ?? {};
    const outcome = await parcel.send(strikes >= STRIKES_TO_BLAME);
    if (outcome.type === 'retry' && outcome.suspicion) {
      const isStrike = outcome.suspicion.lastTookAtMs > failedAtMs;
      this.#records.set(batch, {
        strikes: strikes + Number(isStrike),
        failedAtMs: performance.now(),
      });
    }
    return outcome;
  }
}
