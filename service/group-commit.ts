import { pause } from './backoff';

export interface GroupCommitOptions<Item> {
  /** Commits one group, which is never empty and is in order of arrival. */
  commit(items: Item[]): Promise<void>;
  sizeOf(item: Item): number;
  /** A group is larger than this only if it is a single item. */
  readonly maxSize: number;
  /** How many commits may run at once. By default, one. */
  readonly maxInFlight?: number;
  /** The least time from the start of one commit to the next, unless a full group is waiting. */
  readonly minIntervalMs?: number;
  /** Only items of the same kind share a group. By default, all are of one kind. */
  kindOf?(item: Item): unknown;
  /** Whether a failed commit also rejects every item that is still waiting for a group. */
  readonly failWaitingOnError?: boolean;
}

interface Entry<Item> {
  readonly item: Item;
  readonly size: number;
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * Group commit: whatever arrives during one commit shares the next, so commits grow with the load.
 * The caller bounds how much may wait, for instance by `waitingSize` or the ingest memory limit.
 */
export class GroupCommit<Item> {
  #waiting: Entry<Item>[] = [];
  #waitingSize = 0;
  readonly #inFlight = new Set<Promise<void>>();
  /** Whether one of those in flight has yet to take its group. */
  #isGathering = false;
  #nextStartMs = 0;
  #delay: AbortController | undefined;
  #flushes = 0;

  constructor(private readonly options: GroupCommitOptions<Item>) {}

  /** The total size of the items that are in no commit yet. */
  get waitingSize(): number {
    return this.#waitingSize;
  }

  /** Settles as the commit of the item's group does. */
  add(item: Item): Promise<void> {
    return new Promise((resolve, reject) => {
      const size = this.options.sizeOf(item);
      this.#waiting.push({ item, size, resolve, reject });
      this.#waitingSize += size;
      if (this.#isUrgent) this.#delay?.abort();
      this.#startCommit();
    });
  }

  /** Commits what is waiting without delay, and resolves once nothing is left. It never rejects. */
  async flush(): Promise<void> {
    this.#flushes++;
    this.#delay?.abort();
    while (this.#inFlight.size > 0) await Promise.all(this.#inFlight);
    this.#flushes--;
  }

  get #isUrgent(): boolean {
    return this.#flushes > 0 || this.#waitingSize >= this.options.maxSize;
  }

  #startCommit(): void {
    if (this.#isGathering || this.#waiting.length === 0) return;
    if (this.#inFlight.size >= (this.options.maxInFlight ?? 1)) return;
    this.#isGathering = true;
    const commit = this.#commitGroup().then(() => {
      this.#inFlight.delete(commit);
      this.#startCommit();
    });
    this.#inFlight.add(commit);
  }

  async #commitGroup(): Promise<void> {
    await this.#gather();
    this.#isGathering = false;
    const group = this.#takeGroup();
    if (group.length === 0) return; // a failed commit has rejected them meanwhile
    this.#nextStartMs = performance.now() + (this.options.minIntervalMs ?? 0);
    this.#startCommit();
    try {
      await this.options.commit(group.map(({ item }) => item));
      for (const entry of group) entry.resolve();
    } catch (error) {
      for (const entry of group) entry.reject(error);
      if (!this.options.failWaitingOnError) return;
      for (const entry of this.#waiting.splice(0)) entry.reject(error);
      this.#waitingSize = 0;
    }
  }

  /** Waits at least for the end of this event loop iteration, so that its other requests can join. */
  #gather(): Promise<unknown> {
    const delayMs = this.#nextStartMs - performance.now();
    if (delayMs <= 0 || this.#isUrgent) return new Promise(setImmediate);
    this.#delay = new AbortController();
    return pause(delayMs, this.#delay.signal);
  }

  /** Takes the oldest item, and those of its kind that follow it for as long as they fit. */
  #takeGroup(): Entry<Item>[] {
    const { kindOf, maxSize } = this.options;
    const [group, rest]: Entry<Item>[][] = [[], []];
    let [size, isFull] = [0, false];
    for (const entry of this.#waiting) {
      const isSameKind = kindOf?.(entry.item) === kindOf?.(this.#waiting[0].item);
      isFull ||= isSameKind && group.length > 0 && size + entry.size > maxSize;
      if (isSameKind && !isFull) {
        group.push(entry);
        size += entry.size;
      } else rest.push(entry);
    }
    this.#waiting = rest;
    this.#waitingSize -= size;
    return group;
  }
}
