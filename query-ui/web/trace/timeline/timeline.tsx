import type { JSX, RefObject } from 'preact';
import { useLayoutEffect, useMemo } from 'preact/hooks';
import { formatDuration } from '../../../analysis/format';
import type { TraceTree } from '../../../analysis/tree';
import type { TreeState } from '../use-tree-state';
import { percent, shareOf, tickStepUs } from './scale';
import { rowId, SpanRow } from './span-row';
import { pressKey } from './tree-keys';
import { ROW_HEIGHT, useVirtualRows } from './use-virtual-rows';
import './timeline.css';
import './span-row.css';

const PIXELS_PER_TICK = 140;

interface Props {
  tree: TraceTree;
  state: TreeState;
  scroller: RefObject<HTMLDivElement>;
}

export function Timeline({ tree, state, scroller }: Props): JSX.Element {
  const { rows, cursor } = state;
  const cursorRow = useMemo(() => rows.indexOf(cursor), [rows, cursor]);
  const virtualizer = useVirtualRows(scroller, rows.length, cursorRow);
  const items = virtualizer.getVirtualItems();
  const { width = 0, height = 0 } = virtualizer.scrollRect ?? {};

  useLayoutEffect(() => scroller.current?.focus(), [scroller]);

  // Keeps the cursor's row in view, also when the details take some of the room.
  useLayoutEffect(() => {
    const view = scroller.current;
    if (!view) return;
    const top = cursorRow * ROW_HEIGHT;
    view.scrollTop = Math.min(top, Math.max(view.scrollTop, top + ROW_HEIGHT - view.clientHeight));
  }, [cursor, height]);

  function onKeyDown(event: KeyboardEvent): void {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const pageRows = Math.floor(height / ROW_HEIGHT);
    if (pressKey(event.key, state, cursorRow, pageRows)) event.preventDefault();
  }

  const stepUs = tickStepUs(tree.durationUs, Math.max(3, Math.floor(width / PIXELS_PER_TICK)));
  // No label starts so near the end that it would be cut off.
  const tickCount = Math.floor((tree.durationUs * 0.92) / stepUs) + 1;
  const ticks = Array.from({ length: tickCount }, (_, index) => index * stepUs);

  return (
    <section
      class="timeline"
      aria-label="Timeline"
      style={{ '--row': `${ROW_HEIGHT}px`, '--tick': percent(shareOf(stepUs, tree.durationUs)) }}
    >
      <div class="timeline-head">
        <div class="tree-buttons">
          <button type="button" class="plain" onClick={state.expandAll}>
            Expand all
          </button>
          <button type="button" class="plain" onClick={state.collapseAll}>
            Collapse all
          </button>
        </div>
        <div class="axis" aria-hidden="true">
          {ticks.map((tickUs) => (
            <span key={tickUs} style={{ left: percent(shareOf(tickUs, tree.durationUs)) }}>
              {tickUs === 0 ? '0' : formatDuration(tickUs)}
            </span>
          ))}
        </div>
      </div>
      <div
        ref={scroller}
        class="timeline-rows"
        role="tree"
        aria-label="Spans"
        aria-activedescendant={rowId(cursor)}
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        <div role="none" style={{ height: `${rows.length * ROW_HEIGHT}px` }}>
          {items.map(({ index, start }) => (
            <SpanRow
              key={rows[index].index}
              tree={tree}
              node={rows[index]}
              state={state}
              top={start}
            />
          ))}
        </div>
      </div>
    </section>
  );
}
