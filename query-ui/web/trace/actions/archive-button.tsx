import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { apiUrl, type RequestFailure, requestJson } from '../../api/request';

interface Outcome {
  readonly text: string;
  readonly isFailure: boolean;
}

/** It can be pressed again, which adds the spans that have come since. */
export function ArchiveButton({ traceId }: { traceId: string }): JSX.Element {
  const [isBusy, setBusy] = useState(false);
  const [outcome, setOutcome] = useState<Outcome>();

  async function start(button: HTMLElement): Promise<void> {
    if (isBusy) return;
    // The answer goes when the focus does, and Safari gives none to a clicked button.
    button.focus();
    setBusy(true);
    setOutcome(undefined);
    setOutcome(await archive(traceId));
    setBusy(false);
  }

  return (
    <span class="archive">
      <button
        type="button"
        class="action"
        title="Keep this trace past retention"
        aria-disabled={isBusy}
        onClick={(event) => start(event.currentTarget)}
        onBlur={() => setOutcome(undefined)}
      >
        Archive
      </button>
      <span aria-live="polite">
        {outcome && (
          <span class={outcome.isFailure ? 'popover failure' : 'popover'}>{outcome.text}</span>
        )}
      </span>
    </span>
  );
}

async function archive(traceId: string): Promise<Outcome> {
  try {
    await requestJson(apiUrl(`archive/${traceId}`), { method: 'POST' });
    return { text: 'Archived. This link keeps working past retention.', isFailure: false };
  } catch (error) {
    const { status, message } = error as RequestFailure;
    const reason = status === 404 ? 'The trace has expired since it was opened.' : message;
    return { text: `Not archived. ${reason}`, isFailure: true };
  }
}
