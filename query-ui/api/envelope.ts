import type { ErrorRequestHandler, Request, Response } from 'express';
import type { SparingLog } from '../../service/log';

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
  const pretty = !['', 'false', null].includes(parametersOf(response.req).get('prettyPrint'));
  const envelope = { data, total, limit: 0, offset: 0, errors: errors ?? null };
  response.type('json').send(JSON.stringify(envelope, null, pretty ? 4 : 0));
}

/** Answers an error with its status, and logs it if it is no fault of the caller. */
export function answeringErrors(
  log: SparingLog,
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
