import type { JSX } from 'preact';
import type { TraceTree } from '../../../../analysis/tree';
import { useCaller } from '../../api/caller';
import { apiUrl } from '../../api/request';
import { Link } from '../../navigation/link';
import { comparePath } from '../../navigation/routes';
import { ArchiveButton } from './archive-button';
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
