import type { JSX } from 'preact';
import type { TraceTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import { useRequest } from '../api/use-request';
import { Failed, Loading, Notice } from '../display/notice';
import { TraceTable } from '../display/trace-table';
import { addressWith, type HistoryEntry, navigate } from '../navigation/history';
import { withoutTraceparent } from '../search/query/query-parts';
import { loadOffers, sameRootQuery } from './offers';
import type { Side } from './side';

/** An id by itself, or in a link to a trace. Fewer digits may be a short id or text, so they are searched for. */
const TRACE_ID = /(?:^|\/trace\/)([0-9a-f]{16,32})(?:$|[?#/])/i;

interface Props {
  side: Side;
  /** The trace that is already chosen. */
  other?: TraceTree;
  entry: HistoryEntry;
  addressOf: (traceId: string) => string;
}

export function TraceChooser({ side, other, entry, addressOf }: Props): JSX.Element {
  const typed = entry.parameters.get('q')?.trim();
  const query = typed ?? sameRootQuery(other);
  const { value, error, loading, retry } = useRequest(`${entry.key} ${query}`, (signal) =>
    loadOffers(typed, other, signal),
  );

  function onSubmit(event: JSX.TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    const text = String(new FormData(event.currentTarget).get('q')).trim();
    const traceId = TRACE_ID.exec(withoutTraceparent(text))?.[1];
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
          autocapitalize="off"
          spellcheck={false}
        />
        <button type="submit">Find</button>
      </form>
      {error ? (
        <Failed title="The search failed" error={error} retry={retry} />
      ) : loading || !value ? (
        <Loading>Searching…</Loading>
      ) : value.traces.length > 0 ? (
        <>
          <p class="quiet">{value.caption}</p>
          <TraceTable
            traces={value.traces}
            addressOf={(traceId) => addressOf(shortTraceId(traceId))}
          />
        </>
      ) : (
        <Notice title={value.cutShort ? 'The search ran out of time' : 'No trace to offer'}>
          <p>{value.advice}</p>
        </Notice>
      )}
    </section>
  );
}
