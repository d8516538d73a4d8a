import { addressOf, type Changes, KEPT_PARAMETERS } from './history';

const PLAIN_VIEWS = {
  '': 'search',
  search: 'search',
  overview: 'overview',
  errors: 'errors',
  queries: 'queries',
  dependencies: 'map',
  monitor: 'monitor',
  regressions: 'regressions',
  alerts: 'alerts',
  archive: 'archive',
  status: 'status',
  file: 'file',
} as const;

type Route =
  | { view: (typeof PLAIN_VIEWS)[keyof typeof PLAIN_VIEWS] | 'unknown' }
  | { view: 'trace'; traceId: string }
  /** Either id is empty until it has been chosen. */
  | { view: 'compare'; traceIds: [string, string] };

/** The paths are Jaeger's, so that old links work. So does the root with the parameters of a search. */
export function parseRoute(path: string, parameters?: URLSearchParams): Route {
  const name = path.replace(/^\/|\/$/g, '');
  const isSearch = [...(parameters?.keys() ?? [])].some((key) => !KEPT_PARAMETERS.includes(key));
  if (name === '' && !isSearch) return { view: 'overview' };
  if (Object.hasOwn(PLAIN_VIEWS, name)) {
    return { view: PLAIN_VIEWS[name as keyof typeof PLAIN_VIEWS] };
  }
  const [a, b] = /^trace\/([^/]+)$/.exec(name)?.[1].split('...').map(decoded) ?? [];
  if (b !== undefined) return { view: 'compare', traceIds: [a, b] };
  return a ? { view: 'trace', traceId: a } : { view: 'unknown' };
}

/** Such as `{ q, lookback }` or `{ q, start, end, sort }`. */
export function searchPath(parameters?: Changes): string {
  return addressOf('/search', parameters);
}

/** `span` opens that span's details, and `q` marks the spans that match a query. */
export function tracePath(traceId: string, parameters?: Changes): string {
  return addressOf(`/trace/${segmentOf(traceId)}`, parameters);
}

export function comparePath(a = '', b = ''): string {
  return `/trace/${segmentOf(a)}...${segmentOf(b)}`;
}

/** Such as `{ service, start, end }`. The time range chooses the deploys. */
export function regressionsPath(parameters?: Changes): string {
  return addressOf('/regressions', parameters);
}

export function archivePath(cursor?: string): string {
  return addressOf('/archive', { cursor });
}

function segmentOf(traceId: string): string {
  return encodeURIComponent(traceId).replaceAll('.', '%2E');
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
