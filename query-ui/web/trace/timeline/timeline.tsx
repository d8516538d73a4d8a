import type { JSX, RefObject } from 'preact';
import { useLayoutEffect, useMemo } from 'preact/hooks';
import type { CriticalPath } from '../../../../analysis/measures/critical-path';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { useShortcuts } from '../../keys/shortcuts';
import { ROW_HEIGHT, TreeRows, useVirtualRows } from '../../tree/tree-rows';
import type { Address } from '../state/use-address';
import type { TreeState } from '../state/use-tree-state';
import { Minimap } from './minimap';
import { percent, type Ticks, ticksOf } from './scale';
import { rowId, SpanRow } from './span-row';
import { useZoom, type Zooming } from './use-zoom';
import './timeline.css';
import './span-row.css';
import './span-bar.css';

const PIXELS_PER_TICK = 160;

interface Props {
  tree: TraceTree;
  path: CriticalPath;
  matches: readonly SpanNode[];
  state: TreeState;
  address: Address;
  scroller: RefObject<HTMLDivElement>;
}

export function Timeline({ tree, path, matches, state, address, scroller }: Props): JSX.Element {
  const { rows, cursor, cursorRow, isFlat } = state;
  const virtualizer = useVirtualRows(scroller, rows.length, cursorRow);
  const { width = 0, height = 0 } = virtualizer.scrollRect ?? {};
  const zooming = useZoom(tree, address, cursor);
  const { zoom } = zooming;
  useShortcuts('Trace', [
    { keys: 'ArrowUp ArrowDown', description: 'Move among the spans' },
    { keys: 'ArrowLeft ArrowRight', description: 'Collapse or expand one' },
    { keys: 'Enter', description: 'Open or close its details' },
    { keys: 'c', description: 'Collapse all', run: state.collapseAll },
    { keys: 'o', description: 'Expand all', run: state.expandAll },
  ]);
  const toggleDetails = (): void => (state.opened ? state.closeDetails() : state.open(cursor));

  // A mark on every row would say nothing, as after a search for `trace.duration>1s`.
  const marksAll = isFlat ? matches.length >= rows.length : matches.length === tree.nodes.length;
  const marked = useMemo(() => new Set(marksAll ? [] : matches), [matches, marksAll]);

  // Keeps the cursor's row in view, also when the details take some of the space.
  useLayoutEffect(() => {
    if (scroller.current) scrollTo(scroller.current, cursorRow * ROW_HEIGHT);
  }, [cursor, state.opened, isFlat, height]);

  const ticks = ticksOf(zoom, Math.max(3, Math.floor(width / PIXELS_PER_TICK)));
  return (
    <section
      class="timeline"
      aria-label="Timeline"
      style={{
        '--row': `${ROW_HEIGHT}px`,
        '--tick': percent(ticks.step),
        '--first-tick': percent(ticks.first),
      }}
      onWheel={zooming.onWheel}
    >
      <TimelineHead {...{ tree, state, zooming, ticks }} />
      <TreeRows
        class="timeline-rows"
        label="Spans"
        {...{ scroller, virtualizer, rows, cursorRow }}
        cursorRowId={rowId(cursor)}
        isExpanded={
          !isFlat && cursor.descendantCount > 0 ? !state.collapsed.has(cursor) : undefined
        }
        parent={(!isFlat && cursor.parent) || cursor}
        onMove={state.moveTo}
        onToggle={state.toggle}
        otherKeys={{ Enter: toggleDetails, ' ': toggleDetails, Escape: state.closeDetails }}
      >
        {(node, top) => (
          <SpanRow
            key={node.index}
            {...{ tree, path, zoom, state, node, top }}
            isMatch={marked.has(node)}
          />
        )}
      </TreeRows>
    </section>
  );
}

/** A row just out of view comes to the edge. One far off comes with what is around it. */
function scrollTo(view: HTMLElement, rowTop: number): void {
  const { scrollTop, clientHeight } = view;
  const nearest = Math.min(rowTop, Math.max(scrollTop, rowTop + ROW_HEIGHT - clientHeight));
  const isFar = Math.abs(nearest - scrollTop) > 2 * ROW_HEIGHT;
  view.scrollTop = isFar ? rowTop - clientHeight / 3 : nearest;
}

type HeadProps = Pick<Props, 'tree' | 'state'> & { zooming: Zooming; ticks: Ticks };

function TimelineHead({ tree, state, zooming, ticks }: HeadProps): JSX.Element {
  return (
    <div class="timeline-head">
      <div class="timeline-buttons">
        <HeadButton text="Zoom in" keys="+" onClick={zooming.zoomIn} />
        {zooming.isZoomed && (
          <>
            <HeadButton text="Zoom out" keys="-" onClick={zooming.zoomOut} />
            <HeadButton text="Whole trace" keys="0" onClick={zooming.reset} />
          </>
        )}
        {zooming.fitSpan && <HeadButton text="Fit span" keys="z" onClick={zooming.fitSpan} />}
      </div>
      <Minimap tree={tree} zooming={zooming} />
      <div class="timeline-buttons">
        {!state.isFlat && (
          <>
            <HeadButton text="Expand all" keys="o" onClick={state.expandAll} />
            <HeadButton text="Collapse all" keys="c" onClick={state.collapseAll} />
          </>
        )}
        <span class="path-legend" title="What the root was waiting for at each moment">
          Critical path
        </span>
      </div>
      <div class="axis" aria-hidden="true">
        {ticks.labels.map((label, index) => (
          <span key={label} style={{ left: percent(ticks.first + index * ticks.step) }}>
            {label}
          </span>
        ))}
      </div>
    </div>
  );
}

function HeadButton(props: { text: string; keys: string; onClick: () => void }): JSX.Element {
  return (
    <button type="button" class="plain" title={`Key: ${props.keys}`} onClick={props.onClick}>
      {props.text}
    </button>
  );
}
