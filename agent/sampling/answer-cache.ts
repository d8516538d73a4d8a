export interface Answer<Value> {
  readonly value: Value;
  readonly sizeBytes: number;
}

const LIMITS = {
  /** A fleet that polls together costs the collector one request. */
  freshMs: 1000,
  /** How long a client waits for a newer answer, and for a first one. */
  refreshWaitMs: 250,
  firstWaitMs: 2000,
  maxServices: 2000,
  maxBytes: 16 * 1024 * 1024,
  maxPending: 64,
};

interface Entry<Value> {
  answer?: Answer<Value>;
  fault?: Error;
  triedAtMs: number;
}

/** The last good answer for each service. It never expires: an old answer is better than none. */
export class AnswerCache<Value> {
  /** In the order of last use, so that the first is the one to forget. */
  readonly #entries = new Map<string, Entry<Value>>();
  readonly #pending = new Map<string, Promise<void>>();
  readonly #limits: typeof LIMITS;
  #bytes = 0;

  constructor(
    private readonly ask: (service: string) => Promise<Answer<Value>>,
    limits: Partial<typeof LIMITS> = {},
    private readonly nowMs: () => number = () => performance.now(),
  ) {
    this.#limits = { ...LIMITS, ...limits };
  }

  /** Rejects, with the last fault, only if there has been no good answer. */
  async get(service: string): Promise<Value> {
    const { freshMs, refreshWaitMs, firstWaitMs } = this.#limits;
    const known = this.#entries.get(service);
    if (known) this.#keep(service, known);
    if (!known || this.nowMs() - known.triedAtMs >= freshMs) {
      await within(known?.answer ? refreshWaitMs : firstWaitMs, this.#refresh(service));
    }
    const { answer, fault } = this.#entries.get(service) ?? known ?? {};
    if (answer) return answer.value;
    throw fault ?? new Error('it has not answered yet');
  }

  #refresh(service: string): Promise<void> | undefined {
    if (!this.#pending.has(service) && this.#pending.size < this.#limits.maxPending) {
      const settled = this.ask(service).then(
        (answer) => ({ answer }),
        (fault: Error) => ({ answer: this.#entries.get(service)?.answer, fault }),
      );
      const kept = settled.then((outcome) => {
        this.#pending.delete(service);
        this.#keep(service, { ...outcome, triedAtMs: this.nowMs() });
      });
      this.#pending.set(service, kept);
    }
    return this.#pending.get(service);
  }

  #keep(service: string, entry: Entry<Value>): void {
    this.#forget(service);
    this.#entries.set(service, entry);
    this.#bytes += entry.answer?.sizeBytes ?? 0;
    const { maxServices, maxBytes } = this.#limits;
    // In an outage, a failure must not push out an answer that cannot be fetched again.
    if (!entry.answer && this.#entries.size > maxServices) this.#forget(service);
    for (const leastRecent of this.#entries.keys()) {
      if (this.#entries.size <= maxServices && this.#bytes <= maxBytes) break;
      this.#forget(leastRecent);
    }
  }

  #forget(service: string): void {
    this.#bytes -= this.#entries.get(service)?.answer?.sizeBytes ?? 0;
    this.#entries.delete(service);
  }
}

async function within(waitMs: number, work: Promise<void> | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise((resolve) => {
    timer = setTimeout(resolve, waitMs);
  });
  await Promise.race([work, deadline]);
  clearTimeout(timer);
}
