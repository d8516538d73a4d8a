import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';

const OPENING_CREDITS = 3;
const MS_PER_CREDIT = 10_000;
const MAX_CREDITS = 10;
const MAX_ACCOUNTS = 20_000;

interface Balance {
  readonly operation: string;
  readonly balance: number;
}

/**
 * A credit lets a client force one trace. Each operation of each process has an account, which is
 * emptied at each poll: the client adds what it gets to what it holds, fractions too.
 */
export class DebugCredits {
  readonly #emptiedAtMs: LRUCache<string, number>;

  constructor(
    private readonly nowMs: () => number = () => performance.now(),
    maxAccounts = MAX_ACCOUNTS,
  ) {
    this.#emptiedAtMs = new LRUCache({ max: maxAccounts });
  }

  withdraw(service: string, uuid: string, operations: readonly string[]): Balance[] {
    const now = this.nowMs();
    // Hashed, so that an account has one size however long the names are.
    const owner = createHash('sha256').update(JSON.stringify([service, uuid]));
    return [...new Set(operations)].map((operation) => {
      const account = owner.copy().update(operation).digest('base64');
      const last = this.#emptiedAtMs.get(account);
      this.#emptiedAtMs.set(account, now);
      const earned = last === undefined ? OPENING_CREDITS : (now - last) / MS_PER_CREDIT;
      return { operation, balance: Math.min(earned, MAX_CREDITS) };
    });
  }
}
