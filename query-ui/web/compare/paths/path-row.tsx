import type { ComponentChildren, JSX } from 'preact';
import type { CallPath } from '../../../../analysis/compare/call-paths';
import { formatCount, formatDuration } from '../../../../analysis/format';
import type { TraceTree } from '../../../../analysis/tree';
import { ServiceName } from '../../display/names';
import { linkTo } from '../../navigation/link';
import { SIDES, type Side } from '../side';
import type { Aspect } from './shown-paths';
import { addressOfSpans } from './shown-paths';
import type { PathRows } from './use-path-rows';

/** Deeper rows are indented no further, and say their depth. */
export const MAX_LEVELS = 24;

interface Props {
  trees: Record<Side, TraceTree>;
  path: CallPath;
  aspect: Aspect;
  state: PathRows;
  top: number;
  /** The cells after those of the two traces. */
  children: ComponentChildren;
}

export function pathRowId({ index }: CallPath): string {
  return `call-path-${index}`;
}

export function PathRow({ trees, path, aspect, state, top, children }: Props): JSX.Element {
  const isExpanded = state.isExpanded(path);
  const presence = path.a ? (path.b ? '' : 'only-a') : 'only-b';
  return (
    // biome-ignore lint/a11y/useFocusableInteractive: the tree keeps the focus, and points at its row
    <div
      id={pathRowId(path)}
      class={`path-row ${presence}`}
      role="treeitem"
      aria-level={path.depth + 1}
      aria-expanded={isExpanded}
      aria-selected={path === state.rows[state.cursorRow]}
      style={{ top: `${top}px`, '--level': Math.min(path.depth, MAX_LEVELS) }}
      onPointerDown={() => state.select(path)}
    >
      <span class="path-name">
        <span
          class="path-fold"
          aria-hidden="true"
          onClick={() => isExpanded !== undefined && state.toggle(path)}
        />
        {path.depth > MAX_LEVELS && <span class="path-depth quiet">{path.depth}</span>}
        <span class="one-line" title={`${path.service}: ${path.operation}`}>
          <ServiceName name={path.service} /> {path.operation}
        </span>
      </span>
      {SIDES.map((side) => (
        <span key={side} class="amount">
          <span class="unseen">in {side.toUpperCase()} </span>
          <SpansLink tree={trees[side]} {...{ path, side, aspect }} />
        </span>
      ))}
      {children}
    </div>
  );
}

function SpansLink(
  props: Pick<Props, 'path' | 'aspect'> & { tree: TraceTree; side: Side },
): JSX.Element {
  const { tree, path, side, aspect } = props;
  const spans = path[side];
  if (!spans) return <span class="quiet">–</span>;
  const { count, errorCount, totalUs } = spans;
  const failures = errorCount > 0 ? `, ${formatCount(errorCount, 'error')}` : '';
  return (
    <a
      {...linkTo(addressOfSpans(tree, spans))}
      tabIndex={-1}
      title={`Open in ${side.toUpperCase()}: ${formatCount(count, 'call')}${failures}`}
    >
      {errorCount > 0 && <span class="path-failed" role="img" aria-label="failed" />}
      {aspect === 'duration' && count > 1 && (
        <small class="quiet">{formatCount(count, 'call')}, </small>
      )}
      {aspect === 'duration' ? formatDuration(totalUs) : formatCount(count, 'call')}
    </a>
  );
}
