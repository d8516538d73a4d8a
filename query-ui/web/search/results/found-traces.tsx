import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { clipped, formatCount } from '../../../../analysis/format';
import { syntaxHintFor } from '../../../../query-language/hints';
import { unverifiedNotes } from '../../../../query-language/trace-summary';
import { type RequestState, useRequest } from '../../api/use-request';
import { lazyPage } from '../../display/lazy-page';
import { Failed, Loading, Notice } from '../../display/notice';
import { TraceTable } from '../../display/trace-table';
import { useEnvironment } from '../../navigation/environment';
import { replaceAddress } from '../../navigation/history';
import { Link } from '../../navigation/link';
import { ANY_RANGE, ANY_TIME } from '../../time/time-range';
import { ExplainPanel } from '../explain/explain-panel';
import { FirstTraceGuide } from '../first-trace-guide';
import { DurationPlot } from '../plot/duration-plot';
import { hasBraces, partsOf, traceIdIn } from '../query/query-parts';
import { addressOfSearch, addressOfTrace, type ChangeSearch, type Search } from '../search-address';
import { findByShortId, mayBeShortId, SHORT_ID_ADVICE } from '../short-id-lookup';
import { CompareBar, isListInUse, ResultList } from './result-list';
import { LiveNotes, ResultsBar } from './results-bar';
import { useLiveTail } from './use-live-tail';
import { type Results, type ResultsState, useResults } from './use-results';
import './results.css';

const BreakdownPanel = lazyPage(
  async () => (await import('../breakdown/breakdown-panel')).BreakdownPanel,
);

interface Props {
  /** Its query is well-formed. */
  search: Search;
  change: ChangeSearch;
  services: RequestState<string[]>;
  entryKey: string;
}

/** All that stands below the form. */
export function FoundTraces({ search, change, services, entryKey }: Props): JSX.Element {
  const results = useResults(search, entryKey);
  const { value, error, isStale } = results;
  const tail = useLiveTail(search, entryKey, isListInUse);
  const found = value?.traces ?? [];
  const traces = (search.isLive && tail.traces) || found;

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
      <ResultsBar {...{ search, change, tail }} results={value} listedCount={traces.length} />
      {search.isLive && <LiveNotes search={search} tail={tail} />}
      {search.by && <BreakdownPanel {...{ search, change, entryKey }} />}
      {search.why && <ExplainPanel {...{ search, change, entryKey }} by={search.why} />}
      {unverifiedNotes(traces).map((note) => (
        <p key={note} class="quiet" role="status">
          {note}
        </p>
      ))}
      {traces.length > 0 && (
        <div class="found-traces" aria-busy={isStale}>
          {!search.why && !search.by && <DurationPlot {...{ traces, search, change }} />}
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

const MAX_OFFERS = 6;

/** Each way to widen the search is a link. */
function NoMatch({ search }: { search: Search }): JSX.Element {
  const text = search.query.trim();
  const byId = useRequest(text, async (signal) =>
    mayBeShortId(text) ? findByShortId(text, signal) : [],
  );
  if (byId.loading && mayBeShortId(text)) return <Loading>Searching…</Loading>;
  if (!byId.loading && byId.value?.length) {
    return (
      <section aria-label="Traces with this id">
        <p class="quiet">No span in this time range has this text, but it starts the id of:</p>
        <TraceTable traces={byId.value} addressOf={(traceId) => addressOfTrace(traceId)} />
      </section>
    );
  }
  const parts = partsOf(search.query);
  const hint = syntaxHintFor(search.query);
  const environment = useEnvironment();
  return (
    <Notice title="No traces match">
      {traceIdIn(search.query) && (
        <p>No trace has this id. It may be on its way, not sampled, or past its retention.</p>
      )}
      {environment && (
        <p>Only the environment that is chosen at the top of the page was searched.</p>
      )}
      {hint && <p>{hint}</p>}
      {mayBeShortId(text) && <p>{SHORT_ID_ADVICE}</p>}
      {parts.length > 1 && !hasBraces(search.query) && (
        <p>
          One span must meet the whole query. To ask about the rest of its trace, use{' '}
          <code>trace.has(…)</code>, <code>trace.service</code> or <code>trace.duration</code>.
        </p>
      )}
      {search.range.lookback !== ANY_TIME && (
        <Link href={addressOfSearch({ ...search, range: ANY_RANGE })}>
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
