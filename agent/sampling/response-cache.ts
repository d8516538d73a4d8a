import { LRUCache } from 'lru-cache';
import { waitAtMost } from '../../service/backoff';

export interface Fetched<Value> {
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
  answer?: Fetched<Value>;
  failure?: Error;
  triedAtMs: number;
}

/** The last good answer for each service. It never expires: an old answer is better than none. */
export class ResponseCache<Value> {
  readonly #entries: LRUCache<string, Entry<Value>>;
  readonly #pending = new Map<string, Promise<void>>();
  readonly #limits: typeof LIMITS;

  constructor(
    private readonly ask: (service: string) => Promise<Fetched<Value>>,
    limits: Partial<typeof LIMITS> = {},
    private readonly nowMs: () => number = () => performance.now(),
  ) {
    this.#limits = { ...LIMITS, ...limits };
    this.#entries = new LRUCache({
      max: this.#limits.maxServices,
      maxSize: this.#limits.maxBytes,
      sizeCalculation: ({ answer }) => answer?.sizeBytes || 1,
    });
  }

  /** Rejects, with the last failure, only if there has been no good answer. */
  async get(service: string): Promise<Value> {
    const { freshMs, refreshWaitMs, firstWaitMs } = this.#limits;
    const known = this.#entries.get(service);
    if (!known || this.nowMs() - known.triedAtMs >= freshMs) {
      await waitAtMost(known?.answer ? refreshWaitMs : firstWaitMs, this.#refresh(service));
    }
    const { answer, failure } = this.#entries.get(service) ?? known ?? {};
    if (answer) return answer.value;
    throw failure ?? new Error('it has not answered yet');
  }

  #refresh(service: string): Promise<void> | undefined {
    if (!this.#pending.has(service) && this.#pending.size < this.#limits.maxPending) {
      const settled = this.ask(service).then(
        (answer) => ({ answer }),
        (failure: Error) => ({ answer: this.#entries.peek(service)?.answer, failure }),
      );
      const kept = settled.then((outcome) => {
        this.#pending.delete(service);
        this.#store(service, { ...outcome, triedAtMs: this.nowMs() });
      });
      this.#pending.set(service, kept);
    }
    return this.#pending.get(service);
  }

  #store(service: string, entry: Entry<Value>): void {
    const entries = this.#entries;
    // In an outage, a failure must not evict a response that cannot be fetched again.
    if (entry.answer || entries.has(service) || entries.size < entries.max)
      entries.set(service, entry);
  }
}
