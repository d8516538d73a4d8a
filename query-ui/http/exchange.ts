import {
  type ErrorRequestHandler,
  type Request,
  type RequestHandler,
  type Response,
  Router,
} from 'express';
import { DAMAGE_HEADER, DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { jsonTracePieces, toJsonTrace } from '../../proto/jaeger/json-encoder';
import type { Span } from '../../proto/span';
import { SpanMemory } from '../../proto/span-size';
import { QuerySyntaxError } from '../../query-language/parse';
import { callerOf } from '../../service/access/http-guards';
import type { RateLimitedLog } from '../../service/log';
import { SMALL_READ_BYTES } from '../../store/store';
import { QueryError } from '../service/errors';
import type { QueryService } from '../service/query-service';
import { type ActiveRequest, DamageReport } from '../service/request-context';
import { parametersOf, type UrlParameters } from './parameters';
import { sendJsonPieces, sendJsonText } from './send';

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
  /** Ours: what a cap has left out of the data. */
  readonly warnings?: readonly string[];
  /** Only from our own routes. */
  readonly ignoredParameters?: readonly string[];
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
  if (response.closed) context.finish();
  else response.on('close', () => context.finish());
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

  delete(path: string, route: Route): void {
    this.router.delete(path, this.#handler(route));
  }

  #handler(route: Route): RequestHandler<Record<string, string>> {
    return async (request, response) => {
      const context = startRequest(this.service, response, this.timeoutMs);
      const body = await route({ context, parameters: parametersOf(request), request, response });
      if (body) await sendJsonText({ context, response }, JSON.stringify(body));
    };
  }
}

/** For an envelope's `errors`, which Jaeger also uses to say that an answer is partial. */
export function damageErrors(response: Response): { msg: string }[] {
  return response.hasHeader(DAMAGE_HEADER) ? [{ msg: DAMAGE_NOTICE }] : [];
}

export function sendEnvelope(exchange: Exchange, envelope: Envelope): Promise<void> {
  return sendJsonText(exchange, envelopeText(exchange.response, envelope));
}

/** Sends traces as the `data` of an envelope. Only a small answer is indented on request. */
export function sendTraces(
  exchange: Exchange,
  traces: readonly Span[][],
  envelope: Omit<Envelope, 'data'>,
  isCompact = false,
): Promise<void> {
  if (!isCompact && isPretty(exchange.response) && isSmall(traces)) {
    return sendEnvelope(exchange, { ...envelope, data: traces.map(toJsonTrace) });
  }
  function* pieces(): Generator<string> {
    yield '{"data":[';
    for (const [at, spans] of traces.entries()) {
      if (at > 0) yield ',';
      yield* jsonTracePieces(spans, isCompact);
    }
    yield `],${JSON.stringify(otherKeysOf(envelope)).slice(1)}`;
  }
  return sendJsonPieces(exchange, pieces());
}

/** A trace that was asked for twice is held once, but encoded twice. */
function isSmall(traces: readonly Span[][]): boolean {
  let bytes = 0;
  return traces.every((spans) => {
    bytes += SpanMemory.of([spans]);
    return bytes <= SMALL_READ_BYTES;
  });
}

function envelopeText(response: Response, envelope: Envelope): string {
  const json = { data: envelope.data, ...otherKeysOf(envelope) };
  return JSON.stringify(json, null, isPretty(response) ? 4 : 0);
}

/** Every answer of Jaeger's `/api` has the same five keys, and a capped one a sixth. */
function otherKeysOf(envelope: Omit<Envelope, 'data'>): object {
  const { total = 0, errors, warnings, ignoredParameters } = envelope;
  return {
    total,
    limit: 0,
    offset: 0,
    errors: errors ?? null,
    ...(warnings?.length && { warnings }),
    ignoredParameters,
  };
}

function isPretty({ req }: Response): boolean {
  return (parametersOf(req).text('prettyPrint') ?? 'false') !== 'false';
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
  sendErrors(response, [first, ...damageErrors(response)]);
}

export function sendErrors(response: Response, errors: Envelope['errors']): void {
  response.type('json').send(envelopeText(response, { data: null, errors }));
}
