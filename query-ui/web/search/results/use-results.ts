import { useState } from 'preact/hooks';
import type { SearchAnswer } from '../../../../analysis/query-api/answers';
import { reportDamage } from '../../api/damage-notice';
import { getJson } from '../../api/request';
import { type RequestState, useRequest } from '../../api/use-request';
import { useEnvironment } from '../../navigation/environment';
import { boundsOf } from '../../time/time-range';
import type { Search } from '../search-address';

/** The pages so far, as one. */
export interface Results extends SearchAnswer {
  /** How many traces were dropped from the top, to keep the list within its bound. */
  readonly passedCount: number;
}

export interface ResultsState extends RequestState<Results> {
  /** Names this search in this history entry. */
  readonly key: string;
  /** `value` is still that of the search before. */
  readonly isStale: boolean;
  readonly loadMore: () => void;
  readonly refresh: () => void;
}

const MAX_LISTED = 1000;
const MAX_REMEMBERED = 8;

/** So that Back shows the list that was left, with all its pages, and not a newer one. */
const remembered = new Map<string, Results>();

export function useResults({ query, range, sort, limit }: Search, entryKey: string): ResultsState {
  const environment = useEnvironment();
  const key = JSON.stringify([entryKey, query, environment, range, sort, limit]);
  const [requestedCursor, setRequestedCursor] = useState<string | null>();

  const request = useRequest(`${key} ${requestedCursor}`, async (signal) => {
    const before = remembered.get(key);
    if (before?.damaged) reportDamage();
    if (before && (!requestedCursor || requestedCursor !== before.nextCursor)) return before;
    const cursor = before?.nextCursor ?? undefined;
    const bounds = boundsOf(range, Date.now());
    const parameters = { q: query, environment, ...bounds, sort, limit: `${limit}`, cursor };
    const results = joined(before, await getJson<SearchAnswer>('search', parameters, signal));
    remembered.delete(key);
    remembered.set(key, results);
    if (remembered.size > MAX_REMEMBERED) remembered.delete([...remembered.keys()][0]);
    return results;
  });

  const current = remembered.get(key);
  return {
    ...request,
    key,
    value: current ?? request.value,
    isStale: !current,
    loadMore() {
      setRequestedCursor(current?.nextCursor);
      if (request.error) request.retry();
    },
    refresh() {
      remembered.delete(key);
      request.retry();
    },
  };
}

function joined(before: Results | undefined, page: SearchAnswer): Results {
  if (!before) return { ...page, passedCount: 0 };
  const traces = [...before.traces, ...page.traces];
  return {
    ...page,
    traces: traces.slice(-MAX_LISTED),
    passedCount: before.passedCount + Math.max(0, traces.length - MAX_LISTED),
    scannedSpans: before.scannedSpans + page.scannedSpans,
    damaged: before.damaged || page.damaged,
  };
}
