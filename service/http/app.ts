import type { Socket } from 'node:net';
import express, { type Express, type RequestHandler, type Router } from 'express';
import type { ServiceContext } from '../context';
import { REPORT_TYPE, readReport } from '../failures/process-report';

export const SPAN_METRICS_PATH = '/metrics/spans';

export function createApp(): Express {
  const app = express();
  app.disable('x-powered-by');
  app.disable('etag');
  app.set('env', 'production'); // or Express would answer an error with its stack
  return app.use(oneAtATime());
}

const MAX_PIPELINED = 1024;

/**
 * Starts a pipelined request when those before it are answered. Until then Node gives its response no
 * `close` event, so whatever it had reserved would stay reserved if the caller left.
 */
function oneAtATime(): RequestHandler {
  const waiting = new WeakMap<Socket, number>();
  return ({ socket }, response, next) => {
    if (response.socket) return next();
    const count = (waiting.get(socket) ?? 0) + 1;
    if (count > MAX_PIPELINED) return void socket.destroy();
    waiting.set(socket, count);
    response.once('socket', () => {
      waiting.set(socket, (waiting.get(socket) as number) - 1);
      process.nextTick(next);
    });
  };
}

/**
 * `GET /health` and `GET /metrics`. A port that takes no tokens must not give away the senders and
 * reasons that the process's other ports guard with one.
 */
export function statusRoutes(context: ServiceContext, { hasTokens = true } = {}): Router {
  return express
    .Router()
    .get('/health', (_request, response) => {
      const ready = context.isReady();
      response.status(ready ? 200 : 503).json({ status: ready ? 'ready' : 'not ready' });
    })
    .get('/metrics', async (request, response) => {
      response.vary('Accept');
      if (request.get('accept') === REPORT_TYPE && (hasTokens || context.access.isOpen))
        response.type(REPORT_TYPE).json(await readReport(context));
      else response.type(context.metrics.contentType).send(await context.metrics.metrics());
    });
}

const MAX_SERVICE_LENGTH = 1024;

/** Ends a request with a status and a reason. */
export class HttpStatusError extends Error {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(reason);
  }
}

/**
 * A route that answers a client's question about one service, in JSON. A refusal is plain text:
 * jaeger-client does not look at the status, and might take a JSON body for the answer.
 */
export function serviceRoute(
  answer: (service: string, query: URLSearchParams) => object | Promise<object>,
): RequestHandler {
  return async (request, response) => {
    response.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
    try {
      const query = new URLSearchParams(request.url.replace(/^[^?]*/, ''));
      response.json(await answer(serviceOf(query), query));
    } catch (error) {
      if (!(error instanceof HttpStatusError)) throw error;
      response.status(error.status).type('text').end(`${error.message}\n`);
    }
  };
}

function serviceOf(query: URLSearchParams): string {
  const services = query.getAll('service');
  if (services.length !== 1) {
    throw new HttpStatusError(
      400,
      'Give exactly one "service" parameter, as in ?service=checkout.',
    );
  }
  if (services[0].length > MAX_SERVICE_LENGTH) {
    throw new HttpStatusError(400, `A service's name may have ${MAX_SERVICE_LENGTH} characters.`);
  }
  return services[0];
}
