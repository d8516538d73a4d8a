import type { JSX } from 'preact';
import type { SearchAnswer } from '../../../analysis/query-api/answers';
import type { TraceTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import { getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { Failed, Loading, Notice } from '../display/notice';
import { TraceTable } from '../display/trace-table';
import { addressWith, type HistoryEntry, navigate } from '../navigation/history';
import { sameOperationQuery } from './paths/shown-paths';
import type { Side } from './side';

const MAX_OFFERED = 20;
/** More than are offered, since the operation may also run under other roots. */
const SEARCH_LIMIT = 100;
/** An id by itself, or in a link to a trace. Shorter digits may be text, so they are searched for. */
const TRACE_ID = /(?:^|\/trace\/)([0-9a-f]{16,32})(?:$|[?#/])/i;

interface Props {
  side: Side;
  /** The trace that is already chosen. */
  other?: TraceTree;
  entry: HistoryEntry;
  addressOf: (traceId: string) => string;
}

export function TraceChooser({ side, other, entry, addressOf }: Props): JSX.Element {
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
