import type { JSX } from 'preact';
import { formatCount, formatDuration } from '../../../analysis/format';
import type { QueueStatus } from '../../../analysis/query-api/status';
import { formatBytes } from './wording';

export function QueueLag({ queue }: { queue: QueueStatus }): JSX.Element {
  const { lagMessages, lagBytes, lagSeconds, maxBytes, setAsideMessages } = queue;
  return (
    <>
      <p>
        {formatBytes(lagBytes)}
        {maxBytes > 0 && ` of ${formatBytes(maxBytes)}`}.{' '}
        <span class="quiet">
          {lagMessages > 0
            ? `Not stored yet: ${formatCount(lagMessages, 'message')}, the oldest for ${formatDuration(lagSeconds * 1e6)}.`
            : 'Nothing waits for an ingester.'}
        </span>
      </p>
      {maxBytes > 0 && (
        <div class="status-disk" style={{ '--share': Math.min(1, lagBytes / maxBytes) }} />
      )}
      {setAsideMessages > 0 && (
        <p class="note">
          Set aside: {formatCount(setAsideMessages, 'message')}. "spanline set-aside list" has the
          reasons.
        </p>
      )}
    </>
  );
}
