import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { clipped, formatCount } from '../../../../analysis/format';
import type { RequestState } from '../../api/use-request';
import { Segments } from '../../display/fields';
import { Failed, Loading, Notice } from '../../display/notice';
import { useShortcuts } from '../../keys/shortcuts';
import { navigate, replaceAddress } from '../../navigation/history';
import { Link } from '../../navigation/link';
import { ANY_TIME, isFixed } from '../../time/time-range';
import { ExplainPanel } from '../explain/explain-panel';
import { FirstTraceGuide } from '../first-trace-guide';
import { DurationPlot } from '../plot/duration-plot';
import { partsOf, traceIdIn } from '../query/query-parts';
import { addressOfSearch, addressOfTrace, DEFAULT_RANGE, type Search } from '../search-address';
import { CompareBar, isListInUse, ResultList } from './result-list';
import { latestOf, MAX_LIVE_TRACES, type Tail, useLiveTail } from './use-live-tail';
import { type Results, type ResultsState, useResults } from './use-results';
import './results.css';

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
  const mayStillFind = traces.length === 0 && (isStale || !(services.value || services.error));
  if (!value || isNamed || mayStillFind) return <Loading>Searching…</Loading>;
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

function ListEnd(props: { results: Results; state: ResultsState }): JSX.Element | null {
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
function LiveNotes({ search, tail }: { search: Search; tail: Tail }): JSX.Element {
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

interface BarProps {
  search: Search;
  results: Results;
  tail: Tail;
  listedCount: number;
}

function ResultsBar({ search, results, tail, listedCount }: BarProps): JSX.Element {
  const go = (changes: Partial<Search>): void =>
    navigate(addressOfSearch({ ...search, ...changes }));
  const range = isFixed(search.range) ? DEFAULT_RANGE : search.range;
  const toggleLive = (): void => go({ isLive: !search.isLive, sort: 'newest', range });
  useShortcuts('Search', [
    { keys: 'l', description: 'Start or stop the live tail', run: toggleLive },
  ]);

  const hasTraces = listedCount > 0;
  return (
    <div class="results-bar">
      {/* A live count is not announced: it would never fall silent. */}
      <p role="status" aria-live={search.isLive ? 'off' : undefined} class="one-line">
        {search.isLive ? liveCountOf(tail, listedCount) : countOf(results, search)}
      </p>
      {(['slow', 'failing'] as const).map(
        (why) =>
          (hasTraces || why === search.why) && (
            <button
              key={why}
              type="button"
              aria-pressed={why === search.why}
              onClick={() => go({ why: why === search.why ? undefined : why })}
            >
              Why {why}?
            </button>
          ),
      )}
      <button type="button" class="live-switch" aria-pressed={search.isLive} onClick={toggleLive}>
        Live
      </button>
      {hasTraces && (
        <Segments
          label="Sort"
          value={search.sort}
          choices={[
            ['newest', 'Newest'],
            ['slowest', 'Slowest'],
          ]}
          onChange={(sort) => go({ sort: sort === 'slowest' ? sort : 'newest' })}
        />
      )}
    </div>
  );
}

function countOf({ traces, nextCursor, passedCount }: Results, { sort }: Search): string {
  const count = formatCount(traces.length, 'trace');
  if (passedCount > 0) return `${count}, after the ${sort} ${passedCount.toLocaleString('en')}`;
  if (nextCursor === null) return count;
  return traces.length > 0 ? `The ${sort} ${count}` : 'No traces so far';
}

function liveCountOf({ connection, arrivedCount, waitingCount }: Tail, listed: number): string {
  if (connection !== 'open') return connection === 'refused' ? 'Not live' : 'Connecting…';
  if (waitingCount > 0) return `Paused while you are in the list: ${waitingCount} waiting`;
  if (arrivedCount === 0) return 'Waiting for traces…';
  const arrived = formatCount(arrivedCount, 'new trace');
  return listed < MAX_LIVE_TRACES ? arrived : `${arrived}; the latest ${listed} are listed`;
}

const MAX_OFFERS = 6;

/** Each way to widen the search is a link. */
function NoMatch({ search }: { search: Search }): JSX.Element {
  const parts = partsOf(search.query);
  const anyTime = { lookback: ANY_TIME, start: '', end: '' };
  return (
    <Notice title="No traces match">
      {traceIdIn(search.query) && (
        <p>No trace has this id. It may be on its way, not sampled, or past its retention.</p>
      )}
      {parts.length > 1 && (
        <p>
          One span must meet the whole query. To ask about the rest of its trace, use{' '}
          <code>trace.service</code>, <code>trace.error</code> or <code>trace.duration</code>.
        </p>
      )}
      {search.range.lookback !== ANY_TIME && (
        <Link href={addressOfSearch({ ...search, range: anyTime })}>
          Search without a time limit
        </Link>
      )}
      {parts.slice(0, MAX_OFFERS).map((part, index) => (
        <Link
          key={index}
          href={addressOfSearch({ ...search, query: parts.toSpliced(index, 1).join(' ') })}
        >
          Leave out <code>{clipped(part, 80)}</code>
        </Link>
      ))}
    </Notice>
  );
}
