import { randomUUID } from 'node:crypto';
import { type AlertStore, NO_ALERT_DOCUMENT } from '../../store/alert-store';
import { parseState, type State } from './state';

/** A pause in the writes that is this many leases long means that no process was running. */
const LEASES_IN_A_BREAK = 1.5;

/**
 * This process's copy of the stored state, and its lease. The leader renews the lease by writing.
 * Another process takes over once it has seen no write for a whole lease, by its own monotonic clock,
 * so clocks need not agree. Every write is a compare-and-swap, so a former leader can change nothing.
 */
export class SharedState {
  readonly #id = randomUUID();
  #document = NO_ALERT_DOCUMENT;
  #state = parseState('');
  #changedAtMs = performance.now();
  /** False until the first read, and after a write that failed. */
  #isCurrent = false;

  constructor(
    private readonly store: AlertStore,
    private readonly leaseMs: number,
  ) {}

  /** The caller must not change it. */
  get state(): State {
    return this.#state;
  }

  /** As far as this process knows. */
  get isLeader(): boolean {
    return this.#state.leader === this.#id;
  }

  get isVacant(): boolean {
    return this.#state.leader === undefined || this.#ageMs >= this.leaseMs;
  }

  get needsRenewal(): boolean {
    return !this.isLeader || !this.#isCurrent || this.#ageMs >= this.leaseMs / 3;
  }

  /** The leader knows the state without reading it. */
  async refresh(): Promise<void> {
    if (this.isLeader && this.#isCurrent) return;
    const document = await this.store.read();
    this.#state = parseState(document.text);
    if (document.revision !== this.#document.revision) this.#changedAtMs = performance.now();
    [this.#document, this.#isCurrent] = [document, true];
  }

  draft(): State {
    return parseState(this.#document.text);
  }

  differsFrom(draft: State): boolean {
    return JSON.stringify(draft) !== this.#document.text;
  }

  /** Takes or renews the lease, or gives it up. Resolves to false if another process wrote first. */
  async save(draft: State, nowUs: number, isLeaving = false): Promise<boolean> {
    if (nowUs - draft.writtenUs > LEASES_IN_A_BREAK * this.leaseMs * 1000) {
      draft.watchedSinceUs = nowUs;
    }
    const state = { ...draft, writtenUs: nowUs, leader: isLeaving ? undefined : this.#id };
    const [text, startedMs] = [JSON.stringify(state), performance.now()];
    this.#isCurrent = false;
    if (!(await this.store.replace(this.#document.revision, text))) return false;
    this.#document = { revision: this.#document.revision + 1, text };
    [this.#state, this.#changedAtMs, this.#isCurrent] = [state, startedMs, true];
    return true;
  }

  get #ageMs(): number {
    return performance.now() - this.#changedAtMs;
  }
}
