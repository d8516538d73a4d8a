import type { Tag } from './tags-text';
import { boundsOf, DEFAULT_LOOKBACK, isFixed, parseLookback, type TimeRange } from './time-range';

/** A search as the address holds it. Durations and numbers stay text: the server judges them. */
export interface SearchQuery extends TimeRange {
  /** Empty for every service. */
  readonly service: string;
  readonly operation: string;
  readonly tags: readonly Tag[];
  readonly minDuration: string;
  readonly maxDuration: string;
  readonly limit: string;
}

export const DEFAULT_LIMIT = '20';

/** Reads Jaeger's `/search` parameters. `problem` is set if a part had to be left out. */
export function readQuery(parameters: URLSearchParams): { query: SearchQuery; problem?: string } {
  const text = (name: string): string => parameters.get(name) ?? '';
  const { tags, problem } = readTags(parameters);
  const query = {
    service: text('service'),
    operation: text('operation'),
    tags,
    lookback: parseLookback(text('lookback')) ? text('lookback') : DEFAULT_LOOKBACK,
    start: text('start'),
    end: text('end'),
    minDuration: text('minDuration'),
    maxDuration: text('maxDuration'),
    limit: text('limit') || DEFAULT_LIMIT,
  };
  return { query, problem };
}

/** For the address bar: what is at its default is left out. */
export function addressParameters(query: SearchQuery): URLSearchParams {
  return parametersOf({
    ...query,
    lookback: isFixed(query) || query.lookback === DEFAULT_LOOKBACK ? '' : query.lookback,
    limit: query.limit === DEFAULT_LIMIT ? '' : query.limit,
  });
}

export function apiParameters(query: SearchQuery, nowMs: number): URLSearchParams {
  return parametersOf({ ...query, ...boundsOf(query, nowMs), lookback: '' });
}

function parametersOf(query: SearchQuery): URLSearchParams {
  const tags = query.tags.length > 0 ? JSON.stringify(Object.fromEntries(query.tags)) : '';
  return new URLSearchParams(Object.entries({ ...query, tags }).filter(([, text]) => text !== ''));
}

function readTags(parameters: URLSearchParams): { tags: Tag[]; problem?: string } {
  const tags = new Map<string, string>();
  let problem: string | undefined;
  for (const pair of parameters.getAll('tag').filter(Boolean)) {
    const colon = pair.indexOf(':');
    if (colon < 0) problem = 'In a link, tag must be key:value.';
    else tags.set(pair.slice(0, colon), pair.slice(colon + 1));
  }
  for (const json of parameters.getAll('tags').filter(Boolean)) {
    const entries = jsonTags(json);
    if (!entries) problem = 'In a link, tags must be JSON with text values: {"error":"true"}.';
    for (const [key, value] of entries ?? []) tags.set(key, value);
  }
  return { tags: [...tags], problem };
}

/** Numbers are refused, as the server refuses them: parsing may already have rounded one. */
function jsonTags(json: string): Tag[] | undefined {
  try {
    const parsed: unknown = JSON.parse(json);
    if (typeof parsed !== 'object' || Array.isArray(parsed)) return undefined;
    const entries = Object.entries(parsed ?? {});
    return entries.every(([, value]) => typeof value === 'string') ? entries : undefined;
  } catch {
    return undefined;
  }
}
