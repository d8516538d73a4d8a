import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { useCaller } from '../api/caller';
import { apiUrl, getJson, requestJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { Link } from '../navigation/link';
import { archivePath } from '../navigation/routes';
import { Icon } from '../trace/actions/icon';
import { type Action, explainNotFound } from '../trace/actions/use-action';
import { UnarchiveButton } from './unarchive-button';
import './archive.css';

export function useMayArchive(): boolean {
  return useCaller()?.scopes.includes('admin') ?? false;
}

/** For a trace's page: the mark of an archived trace, and an admin's buttons. */
export function ArchiveActions(props: { traceId: string; action: Action }): JSX.Element {
  const { traceId, action } = props;
  const mayArchive = useMayArchive();
  const { value, retry: reload } = useRequest(traceId, (signal) =>
    getJson<{ archived: boolean }>(`archive/${traceId}`, {}, signal),
  );
  const isArchived = value?.archived;
  const archiveButton = useRef<HTMLButtonElement>(null);

  async function archive(): Promise<string> {
    await requestJson(apiUrl(`archive/${traceId}`), { method: 'POST' }).catch(explainNotFound);
    reload();
    return 'Archived. This link keeps working past retention.';
  }

  function onRemoved(): void {
    reload();
    archiveButton.current?.focus(); // the button that had the focus is about to go
  }

  return (
    <>
      {isArchived && (
        <Link class="archived-mark" href={archivePath()} title="Show all archived traces">
          <Icon name="archive" />
          Archived
        </Link>
      )}
      {mayArchive && (
        <button
          ref={archiveButton}
          type="button"
          class="action"
          title={isArchived ? 'Add the spans that came since' : 'Keep this trace past retention'}
          aria-disabled={action.isBusy}
          onClick={() => action.run('Not archived.', archive)}
        >
          {isArchived ? 'Archive again' : 'Archive'}
        </button>
      )}
      {mayArchive && isArchived && <UnarchiveButton {...{ traceId, action, onRemoved }} />}
    </>
  );
}
