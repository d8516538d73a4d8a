import type { JSX } from 'preact';
import type { TraceTree } from '../../../../analysis/tree';
import { ArchiveActions } from '../../archive/archive-actions';
import { Link } from '../../navigation/link';
import { comparePath } from '../../navigation/routes';
import { useCopy } from './copy';
import { DownloadLink } from './download-link';
import { OutsideLinks } from './outside-links';
import { useAction } from './use-action';
import './actions.css';

interface Props {
  tree: TraceTree;
  /** False for a trace from a file, which the server does not have. */
  isStored: boolean;
}

export function TraceActions({ tree, isStored }: Props): JSX.Element {
  const { traceId, startUs, durationUs } = tree;
  const [copied, copy] = useCopy();
  const action = useAction();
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
          <DownloadLink traceId={traceId} action={action} />
          <ArchiveActions traceId={traceId} action={action} />
          {action.outcome}
        </>
      )}
    </div>
  );
}
