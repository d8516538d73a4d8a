import type { JSX } from 'preact';
import { formatCount } from '../../analysis/format';
import type { TraceSummary } from '../../analysis/summary';
import { RequestFailure } from '../api/query-api';
import { useRequest } from '../api/use-request';
import { Loading, Notice } from '../display/notice';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { findTraces } from './find-traces';
import { ResultRow } from './result-row';
import { addressParameters, type SearchQuery } from './search-query';
import { ANY_TIME, fixedRangeLabel, isFixed } from './time-range';

interface Props {
  query: SearchQuery;
  visitKey: string;
  services: readonly string[];
}

// Back from a trace shows the list it was picked from, though newer traces have come since.
let lastSearch: { visitKey: string; traces: TraceSummary[] } | undefined;

export function SearchResults({ query, visitKey, services }: Props): JSX.Element {
  const results = useRequest(visitKey, async (signal) => {
    if (lastSearch?.visitKey === visitKey) return lastSearch.traces;
    const traces = await findTraces(query, query.service ? [query.service] : services, signal);
    lastSearch = { visitKey, traces };
    return traces;
  });
  const { value: traces, error, loading } = results;

  if (error) {
    return (
      <Notice title="The search failed" problem={error.message}>
        {error instanceof RequestFailure && error.status === 400 ? (
          <p>Correct that above, and search again.</p>
        ) : (
          <button type="button" onClick={results.retry}>
            Try again
          </button>
        )}
      </Notice>
    );
  }
  if (!traces || (loading && traces.length === 0)) return <Loading>Searching…</Loading>;
  if (traces.length === 0) return <NoMatch query={query} />;

  const longestUs = traces.reduce((longest, trace) => Math.max(longest, trace.durationUs), 1);
  const full = traces.length === Number(query.limit);
  return (
    <section class="results" aria-label="Results" aria-busy={loading}>
      <div class="result-columns">
        <span role="status">
          <strong>{formatCount(traces.length, 'trace')}</strong>, newest first
          {isFixed(query) && ` (${fixedRangeLabel(query)})`}
        </span>
        <span aria-hidden="true">Services</span>
        <span aria-hidden="true">Trace duration</span>
        <span aria-hidden="true">Spans</span>
        <span aria-hidden="true">Started</span>
      </div>
      <ol>
        {traces.map((trace) => (
          <ResultRow key={trace.traceId} trace={trace} longestUs={longestUs} />
        ))}
      </ol>
      {full && <p class="results-end">There may be more. Raise the limit, or narrow the search.</p>}
    </section>
  );
}

function NoMatch({ query }: { query: SearchQuery }): JSX.Element {
  const anyTime = { ...query, lookback: ANY_TIME, start: '', end: '' };
  return (
    <Notice title="No traces match">
      <p>
        One span has to meet every condition: the service, the operation, the duration and all the
        tags. Try fewer of them.
      </p>
      {isFixed(query) && <p>Time searched: {fixedRangeLabel(query)}.</p>}
      {(isFixed(query) || query.lookback !== ANY_TIME) && (
        <Link href={searchPath(addressParameters(anyTime))}>Search without a time limit</Link>
      )}
    </Notice>
  );
}
