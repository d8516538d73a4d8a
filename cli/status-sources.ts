import type { Router } from 'express';
import { metricsAt, statusRoute } from '../query-ui/api/status/route';
import type { ServerOptions } from './settings/schema';

/** @param own where this process serves its metrics, if it takes spans itself */
export function statusRouteOf({ statusFrom }: ServerOptions, own?: URL): Router {
  const others = statusFrom.map((url) => metricsAt(url));
  return statusRoute(own ? [{ ...metricsAt(own), name: 'This server' }, ...others] : others);
}
