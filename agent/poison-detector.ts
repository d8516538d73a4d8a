import type { Outcome, OutgoingBatch } from './destination';

/** An endpoint that fails one request in ten by chance gets this far with one batch in 10^8. */
const FAILURES_OF_POISON = 8;

/**
 * Tells a poison batch from a broken endpoint, where the status code does not. A failure counts against a batch
 * only if the same endpoint has accepted another since the last one. So an endpoint that fails
 * everything never costs a span, however long it does.
 */
export class PoisonDetector {
  readonly #records = new WeakMap<object, { failures: number; failedAtMs: number }>();

  /** Whether it has failed ambiguously. Such a batch should wait behind the others. */
  has(key: object): boolean {
    return this.#records.has(key);
  }

  /** @param key identifies the batch from one attempt to the next */
  async send(batch: OutgoingBatch, key: object = batch): Promise<Outcome> {
    const { failures = 0, failedAtMs = Infinity } = this.#records.get(key) ?? {};
    const outcome = await batch.send(failures >= FAILURES_OF_POISON);
    if (outcome.type === 'retry' && outcome.ambiguous) {
      const isAttributable = outcome.ambiguous.lastSuccessAtMs > failedAtMs;
      this.#records.set(key, {
        failures: failures + Number(isAttributable),
        failedAtMs: performance.now(),
      });
    }
    return outcome;
  }
}
