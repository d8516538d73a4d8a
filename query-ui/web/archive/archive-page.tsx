import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { ArchiveAnswer } from '../../../analysis/query-api/answers';
import { shortTraceId } from '../../../proto/ids';
import { getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { Notice, RequestProgress } from '../display/notice';
import { TraceTable } from '../display/trace-table';
import { type HistoryEntry, useTitle } from '../navigation/history';
import { Link } from '../navigation/link';
import { archivePath, searchPath, tracePath } from '../navigation/routes';
import { useAction } from '../trace/actions/use-action';
import { useMayArchive } from './archive-actions';
import { UnarchiveButton } from './unarchive-button';
import './archive.css';

const REFRESH_MS = 30_000;

export function ArchivePage({ entry }: { entry: HistoryEntry }): JSX.Element {
  useTitle('Archive');
  const mayArchive = useMayArchive();
  const cursor = entry.parameters.get('cursor') || undefined;
  const request = useRequest(
    `${entry.key} ${cursor}`,
    (signal) => getJson<ArchiveAnswer>('archive', { cursor }, signal),
    () => REFRESH_MS,
  );
  const { value, retry } = request;
  const top = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => top.current?.scrollIntoView(), [cursor]);

  return (
    <div class="page archive-page" ref={top}>
      <h1>Archive</h1>
      <p class="quiet">
        Traces that are kept past retention, the last to be archived first. Searches do not cover
        them once they have expired.
      </p>
      <RequestProgress request={request} subject="archive" />
      {!value ? null : value.traces.length > 0 ? (
        <TraceTable
          traces={value.traces}
          addressOf={(traceId) => tracePath(shortTraceId(traceId))}
          actionsOf={
            mayArchive ? (traceId) => <RowActions traceId={traceId} onRemoved={retry} /> : undefined
          }
        />
      ) : (
        <Notice
          title={cursor || value.nextCursor ? 'No trace is on this page' : 'No trace is archived'}
        >
          <p>To keep a trace, {mayArchive ? 'open it and press' : 'an admin presses'} Archive.</p>
          <Link href={searchPath()}>Search for traces</Link>
        </Notice>
      )}
      {(cursor || value?.nextCursor) && (
        <nav class="actions" aria-label="Pages">
          {cursor && <Link href={archivePath()}>First page</Link>}
          {value?.nextCursor && <Link href={archivePath(value.nextCursor)}>Next page</Link>}
        </nav>
      )}
    </div>
  );
}

function RowActions(props: { traceId: string; onRemoved: () => void }): JSX.Element {
  const action = useAction();
  return (
    <div class="action-row">
      <UnarchiveButton {...props} action={action} />
      {action.outcome}
    </div>
  );
}
