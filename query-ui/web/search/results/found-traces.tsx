import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import type { RequestState } from '../../api/use-request';
import { Failed, Loading } from '../../display/notice';
import { replaceAddress } from '../../navigation/history';
import { ExplainPanel } from '../explain/explain-panel';
import { FirstTraceGuide } from '../first-trace-guide';
import { DurationPlot } from '../plot/duration-plot';
import { traceIdIn } from '../query/query-parts';
import { addressOfTrace, type Search } from '../search-address';
import { CompareBar } from './compare-bar';
import { NoMatch } from './no-match';
import { isListInUse, ResultList } from './result-list';
import { ResultsBar } from './results-bar';
import { latestOf, useLiveTail } from './use-live-tail';
import { useResults } from './use-results';
import './results.css';
import { formatCount } from '../../../../analysis/format';
import { Link } from '../../navigation/link';
import { addressOfSearch } from '../search-address';
import type { Tail } from './use-live-tail';
import type { Results, ResultsState } from './use-results';

interface Props {
  /** Its query is well-formed. */
  search: Search;
  services: RequestState<string[]>;
  entryKey: string;
}

/** All that stands below the form. */
export function FoundTraces({ search, services, entryKey }: Props): JSX.Element {
  const results = useResults(search, entryKey);
  const { value, error, isStale } = results;
  const tail = useLiveTail({
    query: search.isLive ? search.query : undefined,
    key: entryKey,
    isHeld: isListInUse,
    onOpen: results.refresh,
  });
  const found = value?.traces ?? [];
  const traces = search.isLive ? latestOf(tail.traces, found) : found;

  // Hex digits may be an order number too. They are an id if there is such a trace.
  const namedId = traceIdIn(search.query);
  const isNamed = !isStale && found.length === 1 && found[0].traceId === namedId;
  useLayoutEffect(() => {
    if (isNamed) replaceAddress(addressOfTrace(found[0].traceId));
  }, [isNamed]);

  if (error && isStale) {
    return <Failed title="The search failed" error={error} retry={results.retry} />;
  }
  if (traces.length === 0 && services.value?.length === 0) {
    return <FirstTraceGuide services={services} onArrival={results.refresh} />;
  }
  if (
    !value ||
    isNamed ||
    (traces.length === 0 && (isStale || !(services.value || services.error)))
  ) {
    return <Loading>Searching…</Loading>;
  }
  const isFinal = !search.isLive && value.nextCursor === null;
  return (
    <>
      <ResultsBar search={search} results={value} tail={tail} listedCount={traces.length} />
      {search.isLive && <LiveNotes search={search} tail={tail} />}
      {search.why && <ExplainPanel search={search} by={search.why} entryKey={entryKey} />}
      {traces.length > 0 && (
        <div class="found-traces" aria-busy={isStale}>
          {!search.why && <DurationPlot traces={traces} search={search} />}
          <ResultList traces={traces} search={search} listKey={results.key} />
        </div>
      )}
      {traces.length === 0 && isFinal && <NoMatch search={search} />}
      {!search.isLive && !isStale && <ListEnd results={value} state={results} />}
      <CompareBar search={search} />
    </>
  );
}

export function ListEnd(props: { results: Results; state: ResultsState }): JSX.Element | null {
  const { nextCursor, cutShort, scannedSpans } = props.results;
  const { loading, error, loadMore } = props.state;
  if (nextCursor === null) return null;
  const action = cutShort ? 'Continue the search' : 'Show more';
  return (
    <div class="list-end">
      {cutShort && (
        <p class="quiet" role="status">
          The search was cut short after reading {formatCount(scannedSpans, 'span')}, so there may
          be more. An exact service or a shorter time range makes it quicker.
        </p>
      )}
      {error && <p role="alert">{error.message}</p>}
      <button type="button" aria-disabled={loading} onClick={loadMore}>
        {loading ? 'Searching…' : action}
      </button>
    </div>
  );
}

/** Why the live list is not all that there is. */
export function LiveNotes({ search, tail }: { search: Search; tail: Tail }): JSX.Element {
  return (
    <div role="status">
      {tail.connection === 'refused' && (
        <p class="note">
          The server did not start the live tail.{' '}
          {tail.refusal ?? 'It may be down, or serving as many tails as it can.'}{' '}
          <Link href={addressOfSearch(search)}>Try again</Link>
        </p>
      )}
      {tail.skips.map((message) => (
        <p key={message} class="note">
          {message}
        </p>
      ))}
    </div>
  );
}
