import express, { type Router } from 'express';
import { QuerySyntaxError } from '../../query-language/parse';
import type { RateLimitedLog } from '../../service/log';
import { analysisRoutes } from './analysis-routes';
import { chartRoutes } from './charts/routes';
import { answeringErrors, send } from './envelope';
import { explainRoute } from './explain/route';
import { searchRoutes } from './search/routes';
import type { SourceFor } from './trace-source';

/** The routes under `/api` that search, count and analyse. They fail in Jaeger's envelope. */
export function questionRoutes(sourceFor: SourceFor, log: RateLimitedLog): Router {
  return express
    .Router()
    .use([searchRoutes, analysisRoutes, explainRoute, chartRoutes].map((make) => make(sourceFor)))
    .use(
      answeringErrors(log, (response, code, msg, error) => {
        const place =
          error instanceof QuerySyntaxError
            ? { position: error.position, expected: error.expected }
            : {};
        send(response, { data: null, errors: [{ code, msg, ...place }] });
      }),
    );
}
