import { createHash } from 'node:crypto';
import { Router } from 'express';
import { LRUCache } from 'lru-cache';
import { type StrategyTypeFormat, strategyToJson } from '../../proto/jaeger/sampling-json';
import type { BaggageRestriction, SamplingStrategy } from '../../proto/jaeger/sampling-strategy';
import { HttpStatusError, serviceRoute } from '../../service/http/app';

export type Restrictions = readonly BaggageRestriction[] | undefined;

/** Where the agent's answers come from. Either method may throw a `HttpStatusError`. */
export interface StrategySource {
  strategyOf(service: string): SamplingStrategy | Promise<SamplingStrategy>;
  restrictionsOf(service: string): Restrictions | Promise<Restrictions>;
}

/** What clients ask on 5778. */
export function clientRoutes(source: StrategySource): Router {
  const credits = new DebugCredits();
  const strategy = (style: StrategyTypeFormat) =>
    serviceRoute(async (service) => strategyToJson(await source.strategyOf(service), style));

  const restrictions = serviceRoute(async (service) => {
    const list = await source.restrictionsOf(service);
    if (list) return list;
    // An empty list would deny every key.
    throw new HttpStatusError(404, 'This service has no baggage restrictions.');
  });

  const balances = serviceRoute((service, query) => {
    const uuid = query.get('uuid');
    if (!uuid)
      throw new HttpStatusError(400, 'Give a "uuid" parameter that stands for the process.');
    return { balances: credits.withdraw(service, uuid, query.getAll('operations')) };
  });

  return Router()
    .get('/', strategy('numbers'))
    .get(['/sampling', '/api/sampling'], strategy('names'))
    .get('/baggageRestrictions', restrictions)
    .get('/credits', balances);
}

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
