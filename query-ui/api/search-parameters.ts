import { parseTraceId } from '../../proto/ids';
import type { Condition, TraceSearch } from '../../store/search';
import { ApiError, quoted } from './api-error';
import { parseGoDurationUs } from './go-duration';

const DEFAULT_LOOKBACK_US = 48 * 3600 * 1e6;
const DEFAULT_LIMIT = 100;
export const MAX_LIMIT = 10_000;

/** Reads the parameters of Jaeger's `/api/traces`. An empty one counts as absent. */
export function parseSearch(parameters: URLSearchParams, nowUs: number): TraceSearch {
  const conditions: Condition[] = [{ type: 'service', name: required(parameters, 'service') }];
  const operation = parameters.get('operation');
  if (operation) conditions.push({ type: 'operation', name: operation });

  const minUs = duration(parameters, 'minDuration');
  const maxUs = duration(parameters, 'maxDuration') || Number.MAX_SAFE_INTEGER;
  if (maxUs < minUs) throw new ApiError(400, 'maxDuration must not be less than minDuration');
  conditions.push({ type: 'duration', minUs, maxUs });

  for (const [key, text] of tags(parameters)) conditions.push({ type: 'tag', key, text });

  const limit = integer(parameters, 'limit') || DEFAULT_LIMIT;
  if (limit < 0 || limit > MAX_LIMIT) {
    throw new ApiError(400, `limit must be from 1 to ${MAX_LIMIT}, not ${limit}`);
  }
  return {
    where: { type: 'all', of: conditions },
    fromUs: integer(parameters, 'start') ?? nowUs - DEFAULT_LOOKBACK_US,
    toUs: integer(parameters, 'end') ?? nowUs,
    limit,
  };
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

function integer(parameters: URLSearchParams, name: string): number | undefined {
  const text = parameters.get(name);
  if (!text) return undefined;
  if (!/^-?\d{1,19}$/.test(text)) {
    throw new ApiError(400, `${name} must be a whole number, not ${quoted(text)}`);
  }
  return Number(text);
}

function duration(parameters: URLSearchParams, name: string): number {
  const text = parameters.get(name);
  if (!text) return 0;
  const microseconds = parseGoDurationUs(text);
  if (microseconds === undefined) {
    throw new ApiError(400, `${name} must look like 250ms, 1.5s or 1m30s, not ${quoted(text)}`);
  }
  return microseconds;
}

function tags(parameters: URLSearchParams): Map<string, string> {
  const found = new Map<string, string>();
  for (const pair of parameters.getAll('tag').filter(Boolean)) {
    const colon = pair.indexOf(':');
    if (colon < 0) throw new ApiError(400, `tag must be key:value, not ${quoted(pair)}`);
    found.set(pair.slice(0, colon), pair.slice(colon + 1));
  }
  for (const json of parameters.getAll('tags').filter(Boolean)) {
    for (const [key, text] of jsonTags(json)) found.set(key, text);
  }
  return found;
}

function jsonTags(json: string): [string, string][] {
  try {
    const parsed: unknown = JSON.parse(json);
    if (typeof parsed === 'object' && !Array.isArray(parsed)) {
      const entries = Object.entries(parsed ?? {});
      if (entries.every(([, value]) => typeof value === 'string')) return entries;
    }
  } catch {}
  throw new ApiError(
    400,
    `tags must be a JSON object of strings, such as {"error":"true"}, not ${quoted(json)}`,
  );
}
