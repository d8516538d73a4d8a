import type { Outcome } from '../../../analysis/explain/explanation';
import { RANKINGS, type Ranking } from '../../../analysis/graph/breakdown-types';
import { MAX_PAGE_TRACES } from '../../../analysis/query-api/answers';
import { NO_KEYS, splitKeys } from '../../../analysis/query-api/group-text';
import { parseTraceId, shortTraceId } from '../../../proto/ids';
import type { TraceSort } from '../../../query-language/trace-summary';
import { searchPath, tracePath } from '../navigation/routes';
import { ANY_TIME, isFixed, readRange, type TimeRange } from '../time/time-range';
import { queryOfLink } from './jaeger-link';
import { withoutTraceparent } from './query/query-parts';

/** All that the page shows, as its address holds it. */
export interface Search {
  readonly query: string;
  readonly range: TimeRange;
  readonly sort: TraceSort;
  /** Traces in a page. */
  readonly limit: number;
  readonly isLive: boolean;
  readonly why?: Outcome;
  /** From what duration on "Why slow?" calls a trace slow. Empty leaves it to the data. */
  readonly threshold: string;
  /** The keys of the breakdown, which may be none. Undefined while that is closed. */
  readonly by?: readonly string[];
  readonly figure: Ranking;
  /** The column by which the breakdown's table is sorted. Empty for that of the figure. */
  readonly groupSort: string;
  /** The ids of at most two traces to compare. They outlast a search. */
  readonly ticked: readonly string[];
}

/** Goes to a changed search. It starts from what the form says, which may not have been searched for yet. */
export type ChangeSearch = (changesTo: (search: Search) => Partial<Search>) => void;

export const DEFAULT_RANGE: TimeRange = { lookback: '1h', start: '', end: '' };
const DEFAULT_LIMIT = 100;

export function readSearch(parameters: URLSearchParams): Search {
  const limit = Math.trunc(Number(parameters.get('limit')));
  const lookback = parameters.has('traceID') ? ANY_TIME : DEFAULT_RANGE.lookback;
  const range = readRange(parameters, lookback);
  const sort = parameters.get('sort') === 'slowest' ? 'slowest' : 'newest';
  const ticked = (parameters.get('ticked') ?? '')
    .split('.')
    .flatMap((id) => parseTraceId(id) ?? []);
  return {
    query: withoutTraceparent(queryOfLink(parameters)),
    range,
    sort,
    limit: limit > 0 ? Math.min(limit, MAX_PAGE_TRACES) : DEFAULT_LIMIT,
    isLive: parameters.get('live') === '1' && canBeLive({ range, sort }),
    why: (['slow', 'failing'] as const).find((outcome) => outcome === parameters.get('why')),
    threshold: parameters.get('threshold') ?? '',
    by: parameters.get('by') ? splitKeys(parameters.getAll('by')) : undefined,
    figure: RANKINGS.find((figure) => figure === parameters.get('figure')) ?? 'calls',
    groupSort: parameters.get('groupSort') ?? '',
    ticked: [...new Set(ticked)].slice(0, 2),
  };
}

/** Defaults are left out. */
export function addressOfSearch(search: Search): string {
  const { query, range, sort, limit, isLive, why, threshold, ticked } = search;
  return searchPath({
    q: withoutTraceparent(query),
    ...range,
    lookback: range.lookback === DEFAULT_RANGE.lookback ? '' : range.lookback,
    sort: sort === 'newest' ? '' : sort,
    limit: limit === DEFAULT_LIMIT ? '' : String(limit),
    live: isLive && canBeLive(search) ? '1' : '',
    why,
    threshold: why === 'slow' ? threshold : '',
    ...(search.by && {
      by: search.by.join() || NO_KEYS,
      figure: search.figure === 'calls' ? '' : search.figure,
      groupSort: search.groupSort,
    }),
    ticked: ticked.join('.'),
  });
}

function canBeLive({ range, sort }: Pick<Search, 'range' | 'sort'>): boolean {
  return sort === 'newest' && !isFixed(range);
}

/** With a query, the trace view marks the spans that match. */
export function addressOfTrace(traceId: string, query?: string): string {
  return tracePath(shortTraceId(traceId), { q: query });
}
