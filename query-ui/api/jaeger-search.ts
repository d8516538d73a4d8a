import type { Condition, TraceSearch } from '../../query-language/evaluate';
import { parseGoDurationUs } from '../../query-language/go-duration';
import { ApiError, quoted } from './api-error';
import { integer, required } from './parameters';

const DEFAULT_LOOKBACK_US = 48 * 3600 * 1e6;
const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 10_000;

/** Reads the parameters of Jaeger's `/api/traces`. An empty one counts as absent. */
export function parseSearch(parameters: URLSearchParams, nowUs: number): TraceSearch {
  const conditions: Condition[] = [{ type: 'service', name: required(parameters, 'service') }];
  const operation = parameters.get('operation');
  if (operation) conditions.push({ type: 'operation', name: operation });
  conditions.push(durationRange(parameters, 'minDuration', 'maxDuration'));
  for (const [key, text] of tags(parameters)) conditions.push({ type: 'tag', key, text });
  return {
    where: { type: 'all', of: conditions },
    fromUs: integer(parameters, 'start') ?? nowUs - DEFAULT_LOOKBACK_US,
    toUs: integer(parameters, 'end') ?? nowUs,
    limit: limitOf(parameters, 'limit'),
  };
}

export function durationRange(parameters: URLSearchParams, least: string, most: string): Condition {
  const minUs = duration(parameters, least);
  const maxUs = duration(parameters, most) || Number.MAX_SAFE_INTEGER;
  if (maxUs < minUs) throw new ApiError(400, `${most} must not be less than ${least}`);
  return { type: 'duration', minUs, maxUs };
}

export function limitOf(parameters: URLSearchParams, name: string): number {
  const limit = integer(parameters, name) || DEFAULT_LIMIT;
  if (limit < 0 || limit > MAX_LIMIT) {
    throw new ApiError(400, `${name} must be from 1 to ${MAX_LIMIT}, not ${limit}`);
  }
  return limit;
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
  for (const [key, text] of jsonTags(parameters, 'tags')) found.set(key, text);
  return found;
}

export function jsonTags(parameters: URLSearchParams, name: string): [string, string][] {
  return parameters.getAll(name).flatMap((json) => (json ? entriesOf(json, name) : []));
}

function entriesOf(json: string, name: string): [string, string][] {
  try {
    const parsed: unknown = JSON.parse(json);
    if (typeof parsed === 'object' && !Array.isArray(parsed)) {
      const entries = Object.entries(parsed ?? {});
      if (entries.every(([, value]) => typeof value === 'string')) return entries;
    }
  } catch {}
  throw new ApiError(
    400,
    `${name} must be a JSON object of strings, such as {"error":"true"}, not ${quoted(json)}`,
  );
}
