import { useRef } from 'preact/hooks';
import type { HistoryEntry } from '../navigation/history';
import { parseRoute } from '../navigation/routes';
import { traceIdIn } from './query/query-parts';
import { readSearch, type Search } from './search-address';

/** The search that was last shown. A trace that is opened in a new tab brings its query along. */
export function useLastSearch({ path, parameters }: HistoryEntry): Search {
  const last = useRef<Search>();
  const { view } = parseRoute(path, parameters);
  if (view === 'search') {
    const search = readSearch(parameters);
    // A search for an id would lead straight back to its trace.
    if (!traceIdIn(search.query)) last.current = search;
  }
  last.current ??= readSearch(
    new URLSearchParams({ q: (view === 'trace' && parameters.get('q')) || '' }),
  );
  return last.current;
}
