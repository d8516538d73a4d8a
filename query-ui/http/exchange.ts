import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import {
  type ErrorRequestHandler,
  type Request,
  type RequestHandler,
  type Response,
  Router,
} from 'express';
import { DAMAGE_HEADER, DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { QuerySyntaxError } from '../../query-language/parse';
import { callerOf } from '../../service/access/http-guards';
import type { RateLimitedLog } from '../../service/log';
import { QueryError } from '../service/errors';
import type { QueryService } from '../service/query-service';
import { type ActiveRequest, DamageReport } from '../service/request-context';
import { parametersOf, type UrlParameters } from './parameters';

/** One request to the API, as a route sees it. */
export interface Exchange {
  readonly context: ActiveRequest;
  readonly parameters: UrlParameters;
  readonly request: Request<Record<string, string>>;
  readonly response: Response;
}

/** The answer of Jaeger's `/api`. Spanline's own routes use it for errors too. */
export interface Envelope {
  readonly data: readonly unknown[] | number | null;
  readonly total?: number;
  readonly errors?: { code?: number; msg: string; traceID?: string }[];
}

/**
 * Starts a request that ends with its response. Damage sets a header, whatever the route and the
 * status, since some formats have no field for it.
 */
export function startRequest(
  service: QueryService,
  response: Response,
  timeoutMs?: number,
): ActiveRequest {
  const damage = new DamageReport(() => {
    if (!response.headersSent) response.set(DAMAGE_HEADER, 'true');
  });
  const context = service.startRequest(callerOf(response), damage, timeoutMs);
  const end = (): void => (response.writableFinished ? context.finish() : context.cancel());
  if (response.closed) end();
  else response.on('close', end);
  return context;
}

/** Returns the body to send as JSON, or nothing if it has sent the response itself. */
type Route = (exchange: Exchange) => unknown;

/** An Express router whose routes each get a request context. */
export class ApiRouter {
  readonly router = Router();

  constructor(
    private readonly service: QueryService,
    private readonly timeoutMs?: number,
  ) {}

  get(path: string, route: Route): void {
    this.router.get(path, this.#handler(route));
  }

  post(path: string, route: Route): void {
    this.router.post(path, this.#handler(route));
  }

  #handler(route: Route): RequestHandler<Record<string, string>> {
    return async (request, response) => {
      const context = startRequest(this.service, response, this.timeoutMs);
      const body = await route({ context, parameters: parametersOf(request), request, response });
      if (body) response.json(body);
    };
  }
}

/** For an envelope's `errors`, which Jaeger also uses to say that an answer is partial. */
export function damageErrors(response: Response): { msg: string }[] {
  return response.hasHeader(DAMAGE_HEADER) ? [{ msg: DAMAGE_NOTICE }] : [];
}

/** Every answer of Jaeger's `/api` has the same five keys. */
export function sendEnvelope(response: Response, { data, total = 0, errors }: Envelope): void {
  const envelope = { data, total, limit: 0, offset: 0, errors: errors ?? null };
  response.type('json').send(JSON.stringify(envelope, null, isPretty(response) ? 4 : 0));
}

export function isPretty({ req }: Response): boolean {
  return (parametersOf(req).text('prettyPrint') ?? 'false') !== 'false';
}

/** Sends the chunks as fast as the caller reads them. A caller may disconnect halfway. */
export async function sendStream(response: Response, chunks: Readable): Promise<void> {
  await pipeline(chunks, response).catch((error) => {
    if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  });
}

export function noSuchRoute(): never {
  throw new QueryError(404, 'no such route');
}

/** Answers an error with its status, and logs it unless the caller caused it. */
export function errorHandler(log: RateLimitedLog, send = sendErrorEnvelope): ErrorRequestHandler {
  return (error: Error & Partial<QueryError>, _request, response, _next) => {
    const { status = 500, retryAfterSeconds = status === 503 ? 1 : undefined } = error;
    if (status >= 500) log.warn('A query failed', { reason: error.message });
    // Halfway through an answer, only a broken connection can say that it is incomplete.
    if (response.headersSent) return void response.destroy();
    if (retryAfterSeconds) response.set('Retry-After', String(retryAfterSeconds));
    send(response.status(status), error);
  };
}

function sendErrorEnvelope(response: Response, error: Error): void {
  const syntax =
    error instanceof QuerySyntaxError ? { position: error.position, expected: error.expected } : {};
  const first = { code: response.statusCode, msg: error.message, ...syntax };
  sendEnvelope(response, { data: null, errors: [first, ...damageErrors(response)] });
}
