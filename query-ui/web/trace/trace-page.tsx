import type { JSX } from 'preact';
import { clipped } from '../../analysis/format';
import { buildTree } from '../../analysis/tree';
import { fetchTrace } from '../api/query-api';
import { RequestFailure } from '../api/request';
import { useRequest } from '../api/use-request';
import { Loading, Notice } from '../display/notice';
import type { Visit } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { TraceView } from './trace-view';

export function TracePage({ traceId, visit }: { traceId: string; visit: Visit }): JSX.Element {
  const request = useRequest(traceId, async (signal) =>
    buildTree(await fetchTrace(traceId, signal)),
  );
  const { value: tree, error } = request;
  if (tree) return <TraceView tree={tree} visit={visit} isStored />;
  if (!error) return <Loading>Loading the trace…</Loading>;

  const status = error instanceof RequestFailure ? error.status : undefined;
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
