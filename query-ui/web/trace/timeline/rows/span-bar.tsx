import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatDuration } from '../../../../../analysis/format';
import type { CriticalPath } from '../../../../../analysis/measures/critical-path';
import { endUsOf, type SpanNode, type TraceTree } from '../../../../../analysis/tree';
import { overlaps, type Zoom } from '../../state/zoom';
import { percent, shareOf } from '../scale';
import { criticalOutline, eventMarkers, PATH_COLUMNS } from './bar-overlays';

interface Props {
  tree: TraceTree;
  path: CriticalPath;
  zoom: Zoom;
  node: SpanNode;
  isCollapsed: boolean;
}

export function SpanBar({ tree, path, zoom, node, isCollapsed }: Props): JSX.Element {
  // Preact skips an element that has not changed, so scrolling pays only for the rows that are new.
  return useMemo(() => {
    const duration = formatDuration(node.durationUs);
    const [startUs, endUs] = [node.startUs - tree.startUs, endUsOf(node) - tree.startUs];
    const [from, to] = [shareOf(startUs, zoom), shareOf(endUs, zoom)];
    const outline = criticalOutline(tree, path, zoom, node, isCollapsed);
    return (
      <div class="track">
        {overlaps(zoom, startUs, endUs) ? (
          <div
            class={node.failed ? 'bar failed' : 'bar'}
            style={{ left: percent(from), width: percent(to - from) }}
          >
            <span>{duration}</span>
          </div>
        ) : (
          <span class={to === 0 ? 'bar-outside' : 'bar-outside later'}>
            {to === 0 ? `‹ ${duration}` : `${duration} ›`}
          </span>
        )}
        {outline && (
          <svg
            class="critical"
            viewBox={`0 0 ${PATH_COLUMNS} 1`}
            preserveAspectRatio="none"
            role="img"
            aria-label="on the critical path"
          >
            <path d={outline} />
          </svg>
        )}
        {eventMarkers(tree, zoom, node).map(({ share, title }) => (
          <span key={share} class="log-mark" title={title} style={{ left: percent(share) }} />
        ))}
      </div>
    );
  }, [tree, path, zoom, node, isCollapsed]);
}
