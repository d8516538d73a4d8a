import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { clipped } from '../../../analysis/format';
import { buildTree, type TraceTree } from '../../../analysis/tree';
import { fetchTrace } from '../api/request';
import { useRequest } from '../api/use-request';
import { Loading, Notice } from '../display/notice';
import { type HistoryEntry, replaceAddress } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath, tracePath } from '../navigation/routes';
import { TraceView } from './trace-view';

/** A change of the path remounts the page. This saves a second request when only the id's format changed. */
let loadedUnderOtherId: TraceTree | undefined;

export function TracePage(props: { traceId: string; entry: HistoryEntry }): JSX.Element {
  const { traceId, entry } = props;
  const [known] = useState(
    loadedUnderOtherId?.traceId === traceId ? loadedUnderOtherId : undefined,
  );
  const request = useRequest(
    traceId,
    async (signal) => known ?? buildTree(await fetchTrace(traceId, signal)),
  );
  const { value: tree = known, error } = request;

  // The address takes the server's form of the id, whatever case or padding the link had.
  useLayoutEffect(() => {
    loadedUnderOtherId = tree?.traceId === traceId ? undefined : tree;
    if (loadedUnderOtherId)
      replaceAddress(tracePath(loadedUnderOtherId.traceId, Object.fromEntries(entry.parameters)));
  }, [tree]);

  if (tree?.traceId === traceId) return <TraceView tree={tree} entry={entry} isStored />;
  if (!error) return <Loading>Loading the trace…</Loading>;

  const { status } = error;
  return (
    <Notice title="This trace could not be opened" problem={error.message}>
      {status === 404 && (
        <p>
          Nothing is stored under <code>{clipped(traceId)}</code>. If the request was made just now,
          its spans may still be on their way. Otherwise it was not sampled, or it has expired.
        </p>
      )}
      <p class="actions">
        {status !== 400 && (
          <button type="button" onClick={request.retry}>
            Try again
          </button>
        )}
        <Link href={searchPath()}>Search for traces</Link>
      </p>
    </Notice>
  );
}
