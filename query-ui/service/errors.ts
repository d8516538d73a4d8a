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

/** Rejects a task, instead of queueing it, while `max` others are running. */
export class ConcurrencyLimit {
  #running = 0;

  constructor(
    private readonly max: number,
    private readonly errorFor: (max: number) => QueryError,
  ) {}

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.#running >= this.max) throw this.errorFor(this.max);
    this.#running++;
    try {
      return await task();
    } finally {
      this.#running--;
    }
  }
}
