import { parseTraceId } from '../../proto/ids';
import { ApiError, quoted } from './api-error';

/** Spelled as Go takes it. */
export function flag(parameters: URLSearchParams, name: string): boolean {
  const text = parameters.get(name) || 'false';
  if (/^(1|t|true|0|f|false)$/i.test(text)) return /^[1t]/i.test(text);
  throw new ApiError(400, `${name} must be true or false, not ${quoted(text)}`);
}

export function required(parameters: URLSearchParams, name: string): string {
  const value = parameters.get(name);
  if (!value) throw new ApiError(400, `parameter '${name}' is required`);
  return value;
}

export function traceIdOf(text: string): string {
  const traceId = parseTraceId(text);
  if (!traceId) throw new ApiError(400, `a trace id is 1 to 32 hex digits, not ${quoted(text)}`);
  return traceId;
}

export function integer(parameters: URLSearchParams, name: string): number | undefined {
  const text = parameters.get(name);
  if (!text) return undefined;
  if (!/^-?\d{1,19}$/.test(text)) {
    throw new ApiError(400, `${name} must be a whole number, not ${quoted(text)}`);
  }
  return Number(text);
}

export function boundedLimit(parameters: URLSearchParams, usual: number, most: number): number {
  const limit = integer(parameters, 'limit') ?? usual;
  if (limit < 1 || limit > most) {
    throw new ApiError(400, `limit must be from 1 to ${most}, not ${limit}`);
  }
  return limit;
}

/** From `start` and `end`; by default all time until now. */
export function windowOf(parameters: URLSearchParams): { fromUs: number; toUs: number } {
  const [fromUs = 0, end] = [integer(parameters, 'start'), integer(parameters, 'end')];
  if (end !== undefined && end < fromUs) {
    throw new ApiError(400, 'end must not be before start; both are microseconds since 1970');
  }
  return { fromUs, toUs: end ?? (Date.now() + 1) * 1000 };
}
