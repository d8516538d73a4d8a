import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { compareTraces } from '../../../analysis/compare/compare';
import { clipped, formatCount, formatDuration } from '../../../analysis/format';
import type { SearchAnswer } from '../../../analysis/query-api/answers';
import { summarize } from '../../../analysis/reports';
import { durationUsOf } from '../../../analysis/span-facts';
import { buildTree, type SpanNode, type TraceTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import { fetchTrace, getJson } from '../api/request';
import { type RequestState, useRequest } from '../api/use-request';
import { Facts } from '../display/facts';
import { Failed, Loading, Notice } from '../display/notice';
import { TraceTable } from '../display/trace-table';
import { useShortcuts } from '../keys/shortcuts';
import {
  addressOf,
  addressWith,
  type HistoryEntry,
  navigate,
  useTitle,
} from '../navigation/history';
import { Link } from '../navigation/link';
import { comparePath, tracePath } from '../navigation/routes';
import { formatTimestamp } from '../time/zone';
import { ComparisonView } from './comparison-view';
import { sameOperationQuery } from './paths/shown-paths';
import { type Side, SideBadge } from './side';
import './compare.css';

interface Props {
  traceIds: [string, string];
  entry: HistoryEntry;
}

export function ComparePage({ traceIds: [idA, idB], entry }: Props): JSX.Element {
  useTitle('Compare');
  const [requestA, requestB] = [useTree(idA), useTree(idB)];
  const [a, b] = [requestA.value, requestB.value];
  const comparison = useMemo(() => a && b && compareTraces(a, b), [a, b]);

  /** Other traces, looked at in the same way. */
  const addressFor = (first: string, second: string): string =>
    addressOf(comparePath(first, second), {
      by: entry.parameters.get('by') ?? undefined,
      hide: entry.parameters.get('hide') ?? undefined,
    });
  const swap = (): void => navigate(addressFor(idB, idA));
  const canSwap = idA !== idB;
  useShortcuts('Compare', canSwap ? [{ keys: 's', description: 'Swap A and B', run: swap }] : []);

  return (
    <div class="compare">
      <h1 class="unseen">Compare two traces</h1>
      <div class="compare-pair">
        <TraceCard
          side="a"
          traceId={idA}
          request={requestA}
          root={comparison?.roots.a}
          changeAddress={addressFor('', idB)}
        />
        {canSwap && (
          <button type="button" class="plain" onClick={swap}>
            Swap
          </button>
        )}
        <TraceCard
          side="b"
          traceId={idB}
          request={requestB}
          root={comparison?.roots.b}
          changeAddress={addressFor(idA, '')}
        />
      </div>
      {a && b && comparison && (
        <ComparisonView trees={{ a, b }} comparison={comparison} entry={entry} />
      )}
      {!(idA && idB) && !requestA.loading && !requestB.loading && (
        <TraceChooser
          side={idA ? 'b' : 'a'}
          other={a ?? b}
          entry={entry}
          addressOf={(traceId) => (idA ? addressFor(idA, traceId) : addressFor(traceId, idB))}
        />
      )}
    </div>
  );
}

function useTree(traceId: string): RequestState<TraceTree | undefined> {
  return useRequest(traceId, async (signal) =>
    traceId ? buildTree(await fetchTrace(traceId, signal)) : undefined,
  );
}

interface CardProps {
  side: Side;
  /** Empty until one is chosen. */
  traceId: string;
  request: RequestState<TraceTree | undefined>;
  /** The span whose duration is compared, once there is a comparison. */
  root?: SpanNode;
  changeAddress: string;
}

function TraceCard({ side, traceId, request, root, changeAddress }: CardProps): JSX.Element {
  const { value: tree, error } = request;
  const placeholder = side === 'a' ? 'The trace to start from' : 'The trace to compare with it';
  return (
    <section
      class={`card trace-card ${traceId ? '' : 'vacant'}`}
      aria-label={`Trace ${side.toUpperCase()}`}
    >
      <SideBadge side={side} />
      {tree && <Summary tree={tree} root={root ?? tree.nodes[0]} />}
      {error && (
        <div role="alert">
          <h2>Could not be opened</h2>
          <p class="quiet">
            {error.status === 404
              ? `Nothing is stored under ${clipped(traceId)}. It may be on its way, or have expired.`
              : error.message}
          </p>
          {error.status !== 400 && (
            <button type="button" class="link" onClick={request.retry}>
              Try again
            </button>
          )}
        </div>
      )}
      {!tree && !error && <p class="quiet">{traceId ? 'Loading the trace…' : placeholder}</p>}
      {traceId && (
        <Link class="change" href={changeAddress}>
          Change
        </Link>
      )}
    </section>
  );
}

function Summary({ tree, root }: { tree: TraceTree; root: SpanNode }): JSX.Element {
  const { errorCount, spanCount, startUs, durationUs } = useMemo(() => summarize(tree), [tree]);
  const [ofTrace, ofRoot] = [durationUs, durationUsOf(root)].map(formatDuration);
  return (
    <>
      <h2>
        <Link class="one-line" href={tracePath(tree.traceId)}>
          <span class="quiet">{clipped(root.service)}</span> {clipped(root.span.name)}
        </Link>
        {errorCount > 0 && <span class="error-badge">{formatCount(errorCount, 'error')}</span>}
      </h2>
      <Facts
        facts={{
          Duration: ofTrace,
          ...(ofRoot === ofTrace ? {} : { 'Root span': ofRoot }),
          Started: formatTimestamp(startUs),
          Spans: spanCount.toLocaleString('en'),
          Id: <code title={tree.traceId}>{tree.traceId.slice(0, 8)}</code>,
        }}
      />
    </>
  );
}

const MAX_OFFERED = 20;
/** More than are offered, since the operation may also run under other roots. */
const SEARCH_LIMIT = 100;
/** An id by itself, or in a link to a trace. Shorter digits may be text, so they are searched for. */
const TRACE_ID = /(?:^|\/trace\/)([0-9a-f]{16,32})(?:$|[?#/])/i;

interface ChooserProps {
  side: Side;
  /** The trace that is already chosen. */
  other?: TraceTree;
  entry: HistoryEntry;
  addressOf: (traceId: string) => string;
}

function TraceChooser({ side, other, entry, addressOf }: ChooserProps): JSX.Element {
  const typed = entry.parameters.get('q');
  const model = typed === null ? other?.nodes[0] : undefined;
  const query = typed?.trim() ?? (model && sameOperationQuery(model)) ?? '';
  const { value, error, loading, retry } = useRequest(`${entry.key} ${query}`, (signal) =>
    getJson<SearchAnswer>('search', { q: query, limit: String(SEARCH_LIMIT) }, signal),
  );
  const offered = (value?.traces ?? [])
    .filter(({ traceId }) => shortTraceId(traceId) !== other?.traceId)
    .filter(
      ({ rootService, rootOperation }) =>
        !model || (rootService === model.service && rootOperation === model.span.name),
    )
    .slice(0, MAX_OFFERED);

  function onSubmit(event: JSX.TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    const text = String(new FormData(event.currentTarget).get('q')).trim();
    const traceId = TRACE_ID.exec(text)?.[1];
    // An empty `q` would be left out of the address, and so bring back the first offer.
    navigate(traceId ? addressOf(traceId) : addressWith({ q: text || ' ' }));
  }

  return (
    <section class="trace-chooser">
      <h2>Choose trace {side.toUpperCase()}</h2>
      <form class="toolbar" onSubmit={onSubmit}>
        <input
          key={query}
          name="q"
          defaultValue={query}
          aria-label="Trace id, link or query"
          placeholder="A trace id, a link to a trace, or a query such as error=true"
          autocomplete="off"
          spellcheck={false}
        />
        <button type="submit">Find</button>
      </form>
      {error ? (
        <Failed title="The search failed" error={error} retry={retry} />
      ) : loading ? (
        <Loading>Searching…</Loading>
      ) : offered.length > 0 ? (
        <>
          <p class="quiet">
            The newest traces{model ? ' with the same root operation' : query && ' that match'}
          </p>
          <TraceTable traces={offered} addressOf={(traceId) => addressOf(shortTraceId(traceId))} />
        </>
      ) : (
        <Notice title={value?.cutShort ? 'The search ran out of time' : 'No trace to offer'}>
          <p>
            {query || other
              ? 'Change the query above, or paste the id of a trace.'
              : 'Traces are listed here once they are stored.'}
          </p>
        </Notice>
      )}
    </section>
  );
}
