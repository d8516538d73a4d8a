import type { RequestHandler } from 'express';

const MAX_SERVICE_LENGTH = 1024;

/** Ends a request with a status and a reason. */
export class Refusal extends Error {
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
      if (!(error instanceof Refusal)) throw error;
      response.status(error.status).type('text').end(`${error.message}\n`);
    }
  };
}

function serviceOf(query: URLSearchParams): string {
  const services = query.getAll('service');
  if (services.length !== 1) {
    throw new Refusal(400, 'Give exactly one "service" parameter, as in ?service=checkout.');
  }
  if (services[0].length > MAX_SERVICE_LENGTH) {
    throw new Refusal(400, `A service's name may have ${MAX_SERVICE_LENGTH} characters.`);
  }
  return services[0];
}
