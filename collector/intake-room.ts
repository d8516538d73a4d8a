import { DEFAULT_LIMITS, type Limits } from './limits';

/** How much may wait for a commit, by its size on the wire. One batch is let in whatever its size. */
const MAX_WAITING_BYTES = 32 * 1024 * 1024;

/**
 * Senders' batches may wait for a peer, and peers' never do. With one bound for both, two full
 * collectors would each refuse what the other needs to get rid of.
 */
export type Lane = 'senders' | 'peers';

/** Memory for one body that is still coming in. */
export interface Reservation {
  /** Throws when all bodies together would take too much. */
  grow(bytes: number): void;
  release(): void;
}

/** Bounds the memory of the bodies that are arriving, and of the batches that wait for a commit. */
export class IntakeRoom {
  readonly #waitingBytes: Record<Lane, number> = { senders: 0, peers: 0 };
  #arrivingBytes = 0;

  constructor(
    private readonly limits: () => Limits,
    private readonly maxWaitingBytes = MAX_WAITING_BYTES,
  ) {}

  get maxArrivingBytes(): number {
    return 4 * Math.max(this.limits().maxBodyBytes, DEFAULT_LIMITS.maxBodyBytes);
  }

  /** @param turnAway is called at once while the lane is full, which spares the work of decoding */
  reserve(lane: Lane, turnAway: () => never): Reservation {
    let held = 0;
    const grow = (bytes: number): void => {
      const isLaneFull = this.#waitingBytes[lane] > this.maxWaitingBytes;
      if (isLaneFull || this.#arrivingBytes + bytes > this.maxArrivingBytes) turnAway();
      held += bytes;
      this.#arrivingBytes += bytes;
    };
    const release = (): void => {
      this.#arrivingBytes -= held;
      held = 0;
    };
    return { grow, release };
  }

  mayWait(lane: Lane, bytes: number): boolean {
    const waitingBytes = this.#waitingBytes[lane];
    return waitingBytes === 0 || waitingBytes + bytes <= this.maxWaitingBytes;
  }

  /** Gives the function that ends the wait. */
  wait(lane: Lane, bytes: number): () => void {
    this.#waitingBytes[lane] += bytes;
    return () => {
      this.#waitingBytes[lane] -= bytes;
    };
  }
}
