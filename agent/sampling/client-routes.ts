import { Router } from 'express';
import { type StrategyTypeFormat, strategyToJson } from '../../proto/jaeger/sampling-json';
import type { BaggageRestriction, SamplingStrategy } from '../../proto/jaeger/sampling-strategy';
import { HttpStatusError, serviceRoute } from '../../service/http/app';
import { DebugCredits } from './debug-credits';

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
