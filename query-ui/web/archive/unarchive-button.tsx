import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { apiUrl, type RequestFailure, requestJson } from '../api/request';
import { shortIdOf } from '../display/short-id';
import type { Action } from '../trace/actions/use-action';
import './archive.css';

interface Props {
  traceId: string;
  action: Action;
  onRemoved: () => void;
}

/** It asks first if the server refuses to delete an only copy, which it checks at that moment. */
export function UnarchiveButton({ traceId, action, onRemoved }: Props): JSX.Element {
  const [isAsking, setAsking] = useState(false);

  const remove = (force?: 'true'): Promise<void> =>
    action.run('Not removed.', async () => {
      try {
        await requestJson(apiUrl(`archive/${traceId}`, { force }), { method: 'DELETE' });
      } catch (error) {
        const { status } = error as RequestFailure;
        if (status === 409) return void setAsking(true);
        if (status !== 404) throw error;
        onRemoved();
        return 'The trace was no longer in the archive.';
      }
      onRemoved();
      return force
        ? 'Removed from the archive. Its expired spans are deleted.'
        : 'Removed from the archive. It now expires like any other trace.';
    });

  function onAnswer(isConfirmed: boolean): void {
    setAsking(false);
    if (isConfirmed) void remove('true');
  }

  return (
    <>
      <button
        type="button"
        class="action"
        title="Remove this trace from the archive"
        aria-disabled={action.isBusy}
        onClick={() => remove()}
      >
        Unarchive
      </button>
      {isAsking && <OnlyCopyDialog traceId={traceId} onAnswer={onAnswer} />}
    </>
  );
}

interface DialogProps {
  traceId: string;
  onAnswer: (isConfirmed: boolean) => void;
}

function OnlyCopyDialog({ traceId, onAnswer }: DialogProps): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog
      ref={dialog}
      class="only-copy"
      role="alertdialog"
      aria-labelledby="only-copy-title"
      aria-describedby="only-copy-text"
      onClose={() => onAnswer(dialog.current?.returnValue === 'delete')}
    >
      <h2 id="only-copy-title">Delete the only copy?</h2>
      <p id="only-copy-text">
        Some or all spans of trace <code>{shortIdOf(traceId)}</code> have expired, and are only in
        the archive. Removing the trace deletes them for good. To keep a copy, download it first.
      </p>
      <form method="dialog" class="actions">
        <button type="submit">Keep it</button>
        <button type="submit" class="delete" value="delete">
          Delete for good
        </button>
      </form>
    </dialog>
  );
}
