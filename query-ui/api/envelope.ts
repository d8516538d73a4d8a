import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ErrorRequestHandler, Request, Response } from 'express';
import { jsonTracePieces, SPANS_PER_PIECE, toJsonTrace } from '../../proto/jaeger/json-encoder';
import type { Span } from '../../proto/span';
import type { RateLimitedLog } from '../../service/log';

export interface Envelope {
  data: unknown[] | number | null;
  total?: number;
  errors?: { code?: number; msg: string; traceID?: string }[];
}

export function parametersOf(request: Request): URLSearchParams {
  const mark = request.url.indexOf('?');
  return new URLSearchParams(mark < 0 ? '' : request.url.slice(mark));
}

/** Every answer of Jaeger's `/api` has the same five keys. */
export function send(response: Response, { data, total = 0, errors }: Envelope): void {
  const envelope = { data, total, limit: 0, offset: 0, errors: errors ?? null };
  response.type('json').send(JSON.stringify(envelope, null, isPretty(response) ? 4 : 0));
}

/** As `send` does. A large trace is streamed: the caller reads while the rest is being spelled. */
export async function sendOneTrace(
  response: Response,
  spans: readonly Span[],
  isCompact: boolean,
): Promise<void> {
  if (!isCompact && (spans.length <= SPANS_PER_PIECE || isPretty(response))) {
    return send(response, { data: [toJsonTrace(spans)] });
  }
  function* pieces(): Generator<string> {
    yield '{"data":[';
    yield* jsonTracePieces(spans, isCompact);
    yield '],"total":0,"limit":0,"offset":0,"errors":null}';
  }
  await pipeline(Readable.from(pieces()), response.type('json')).catch((error) => {
    // A caller may leave halfway.
    if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  });
}

function isPretty({ req }: Response): boolean {
  return !['', 'false', null].includes(parametersOf(req).get('prettyPrint'));
}

/** Answers an error with its status, and logs it if it is no fault of the caller. */
export function answeringErrors(
  log: RateLimitedLog,
  answer: (response: Response, status: number, message: string, error: Error) => void,
): ErrorRequestHandler {
  return (error: Error & { status?: number }, _request, response, _next) => {
    const status = error.status ?? 500;
    if (status >= 500) log.warn('A query failed', { reason: error.message });
    if (status === 503 && !response.headersSent) response.set('Retry-After', '1');
    // Halfway through an answer, all that can be said is that it is not whole.
    if (response.headersSent) response.destroy();
    else answer(response.status(status), status, error.message, error);
  };
}
