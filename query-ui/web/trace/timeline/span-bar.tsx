import type { JSX } from 'preact';
import { formatDuration } from '../../../analysis/format';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { percent, shareOf } from './scale';

/** Logs that fall on the same of these places share one mark. */
const MARK_PLACES = 200;

export function SpanBar({ tree, node }: { tree: TraceTree; node: SpanNode }): JSX.Element {
  const { startTime, duration, logs } = node.span;
  const share = (timeUs: number): number => shareOf(timeUs - tree.startUs, tree.durationUs);
  const from = share(startTime);
  const to = share(startTime + duration);
  const marks = new Map(
    logs.map(({ timestamp }) => [Math.round(share(timestamp) * MARK_PLACES), share(timestamp)]),
  );
  return (
    <div class="track">
      <div
        class={node.failed ? 'bar failed' : 'bar'}
        style={{ left: percent(from), width: percent(to - from) }}
      >
        <span>{formatDuration(duration)}</span>
      </div>
      {[...marks].map(([place, at]) => (
        <span key={place} class="log-mark" style={{ left: percent(at) }} />
      ))}
    </div>
  );
}
