import { type RequestHandler, Router } from 'express';
import { Denial } from '../../service/access/access';
import { attemptOf, PLAIN_REFUSALS, pathOf, refuse } from '../../service/access/http-guards';
import type { ServiceContext } from '../../service/context';
import { type Relay, relayTo } from '../../service/http/relay';

const SPAN_PATHS = ['/v1/traces', '/api/traces', '/api/v2/spans', '/api/v1/spans'];
const STRATEGY_PATHS = /^(\/api)?\/(sampling|baggagerestrictions)$/;

/** Whether a request to the UI's port is meant for the collector. `GET /api/traces` is a search. */
export function isForCollector(method: string, path: string): boolean {
  const isPosting = method === 'POST' || method === 'OPTIONS';
  return (isPosting && SPAN_PATHS.includes(path)) || STRATEGY_PATHS.test(path);
}

/** Mounted before the token check. The collector has its own, so that one rate limit holds for all its ports. */
export function relayToCollector(context: ServiceContext, collector: Relay): RequestHandler {
  const relay = relayTo(collector);
  return (request, response, next) => {
    if (!isForCollector(request.method, pathOf(request))) return next();
    if (!context.tls.listening.current.ca) return relay(request, response, next);
    const reason = "Senders need a certificate, which only the collector's own ports ask for.";
    const denial = new Denial('certificate', reason);
    return refuse(
      PLAIN_REFUSALS,
      response,
      context.access.deny(attemptOf(request, 'ingest'), denial),
    );
  };
}

export function collectorStatusRoutes(collector: Relay): Router {
  return Router().get(['/health', '/metrics'], relayTo(collector));
}
