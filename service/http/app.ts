import express, { type Express, type Router } from 'express';
import type { ServiceContext } from '../context';

export function createApp(): Express {
  const app = express();
  app.disable('x-powered-by');
  app.disable('etag');
  app.set('env', 'production'); // or Express would answer an error with its stack
  return app;
}

/** `GET /health` and `GET /metrics`. */
export function statusRoutes(context: ServiceContext): Router {
  return express
    .Router()
    .get('/health', (_request, response) => {
      const ready = context.isReady();
      response.status(ready ? 200 : 503).json({ status: ready ? 'ready' : 'not ready' });
    })
    .get('/metrics', async (_request, response) => {
      response.type(context.metrics.contentType).send(await context.metrics.metrics());
    });
}
