import type { JSX } from 'preact';
import { clipped } from '../../../../../analysis/format';
import type { CriticalPath } from '../../../../../analysis/measures/critical-path';
import type { SpanNode, TraceTree } from '../../../../../analysis/tree';
import { ServiceName, serviceColour } from '../../../display/names';
import { DETACHMENT_NOTES } from '../../detachment-notes';
import type { TreeState } from '../../state/use-tree-state';
import type { Zoom } from '../../state/zoom';
import { SpanBar } from './span-bar';

/** Deeper rows would lose their names, so they show their level as a number instead. */
const MAX_INDENT = 10;

interface Props {
  tree: TraceTree;
  path: CriticalPath;
  zoom: Zoom;
  node: SpanNode;
  isMatch: boolean;
  state: TreeState;
  top: number;
}

export function rowId(node: SpanNode): string {
  return `span-row-${node.index}`;
}

export function SpanRow({ tree, path, zoom, node, isMatch, state, top }: Props): JSX.Element {
  const { span, service } = node;
  const { depth, descendantCount } = state.isFlat ? { depth: 0, descendantCount: 0 } : node;
  const collapsed = descendantCount > 0 && state.collapsed.has(node);
  const atCursor = node === state.cursor;

  function onClick(event: MouseEvent): void {
    if ((event.target as Element).matches('.twisty.has-children')) state.toggle(node);
    else state.open(node);
  }

  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the tree keeps the focus and takes the keys, as rows come and go
    <div
      id={rowId(node)}
      class={atCursor ? 'span-row cursor' : 'span-row'}
      role="treeitem"
      aria-level={depth + 1}
      aria-expanded={descendantCount > 0 ? !collapsed : undefined}
      aria-selected={node === state.opened}
      style={{
        top: `${top}px`,
        '--indent': Math.min(depth, MAX_INDENT),
        '--service': serviceColour(service),
      }}
      onClick={onClick}
    >
      <div class="span-name" title={clipped(`${service}: ${span.name}`)}>
        <span class={descendantCount > 0 ? 'twisty has-children' : 'twisty'} />
        {depth > MAX_INDENT && <span class="level">{depth + 1}</span>}
        <span class="one-line">
          <ServiceName name={service} />{' '}
          {isMatch ? <mark>{clipped(span.name)}</mark> : clipped(span.name)}
        </span>
        {collapsed && <span class="count">+{descendantCount.toLocaleString('en')}</span>}
        {node.failed && <span class="error-mark" role="img" aria-label="error" />}
        {!node.failed && collapsed && node.hasFailedDescendant && (
          <span class="error-mark inside" role="img" aria-label="error inside" />
        )}
        {node.detached && <span class="count">{DETACHMENT_NOTES[node.detached].short}</span>}
      </div>
      <SpanBar {...{ tree, path, zoom, node }} isCollapsed={collapsed} />
    </div>
  );
}
