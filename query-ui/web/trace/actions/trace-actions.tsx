import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { TraceTree } from '../../../../analysis/tree';
import { useCaller } from '../../api/caller';
import { apiUrl, type RequestFailure, requestJson } from '../../api/request';
import { Link } from '../../navigation/link';
import { comparePath } from '../../navigation/routes';
import { useCopy } from './copy';
import { OutsideLinks } from './outside-links';
import './actions.css';

interface Props {
  tree: TraceTree;
  /** False for a trace from a file, which the server does not have. */
  isStored: boolean;
}

export function TraceActions({ tree, isStored }: Props): JSX.Element {
  const { traceId, startUs, durationUs } = tree;
  const [copied, copy] = useCopy();
  const mayArchive = useCaller()?.scopes.includes('admin');
  return (
    <div class="action-row trace-actions">
      <OutsideLinks subject={{ traceId, startUs, endUs: startUs + durationUs }} />
      <button type="button" class="action copy-id" aria-live="polite" onClick={() => copy(traceId)}>
        {copied ?? 'Copy id'}
      </button>
      {isStored && (
        <>
          <Link class="action" href={comparePath(traceId)} title="Compare with another trace">
            Compare
          </Link>
          <a
            class="action"
            href={apiUrl(`traces/${traceId}`)}
            download={`trace-${traceId}.json`}
            title="As Jaeger's JSON"
          >
            Download
          </a>
          {mayArchive && <ArchiveButton traceId={traceId} />}
        </>
      )}
    </div>
  );
}

interface Outcome {
  readonly text: string;
  readonly isFailure: boolean;
}

/** It can be pressed again, which adds the spans that have come since. */
function ArchiveButton({ traceId }: { traceId: string }): JSX.Element {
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
