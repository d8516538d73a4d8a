import express, { type Router } from 'express';
import { parametersOf, send } from '../envelope';
import type { SourceFor } from '../trace-source';
import { chartsAnswer } from './charts';
import { dependencies, graphAnswer } from './graph';
import { METRIC_TYPES, metricFamily } from './jaeger-metrics';

export function chartRoutes(sourceFor: SourceFor): Router {
  const router = express.Router();

  router.get('/graph', async (request, response) => {
    response.json(await graphAnswer(sourceFor(response), parametersOf(request)));
  });

  router.get('/charts', async (request, response) => {
    response.json(await chartsAnswer(sourceFor(response), parametersOf(request)));
  });

  router.get('/dependencies', async (request, response) => {
    send(response, { data: await dependencies(sourceFor(response), parametersOf(request)) });
  });

  for (const type of METRIC_TYPES) {
    router.get(`/metrics/${type}`, async (request, response) => {
      response.json(await metricFamily(sourceFor(response), type, parametersOf(request)));
    });
  }

  return router.get('/metrics/minstep', (_request, response) => send(response, { data: 60_000 }));
}
