import { parseTraceId, shortTraceId } from '../../proto/ids';

/** An error whose message is for the caller. Each transport maps `status`, an HTTP code, to its own. */
export class QueryError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
  }
}

export class TraceNotFoundError extends QueryError {
  constructor(readonly traceId: string) {
    super(404, `trace ${shortTraceId(traceId)} not found`);
  }
}

export function badRequest(message: string): QueryError {
  return new QueryError(400, message);
}

export function invalidCursor(): QueryError {
  return badRequest(
    'cursor is not one that this server gave out; send nextCursor unchanged, or start again without it',
  );
}

/** Quotes and truncates a caller's text, for use in a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

export function traceIdOf(text: string): string {
  const traceId = parseTraceId(text);
  if (!traceId) throw badRequest(`a trace id is 1 to 32 hex digits, not ${quoted(text)}`);
  return traceId;
}

export function checkLimit(limit: number, min: number, max: number, name = 'limit'): number {
  if (limit >= min && limit <= max) return limit;
  throw badRequest(`${name} must be from ${min} to ${max}, not ${limit}`);
}

/**
 * Gives a function that runs a task, or rejects it, instead of queueing it, while `max` are running.
 * @param problem the error's message, after the number
 */
export function concurrencyLimit(
  max: number,
  status: number,
  problem: string,
  retryAfterSeconds?: number,
) {
  let running = 0;
  return async <Result>(task: () => Promise<Result>): Promise<Result> => {
    if (running >= max) throw new QueryError(status, `${max} ${problem}`, retryAfterSeconds);
    running++;
    try {
      return await task();
    } finally {
      running--;
    }
  };
}
