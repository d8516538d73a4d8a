import type { JSX, RefObject } from 'preact';
import { useMemo } from 'preact/hooks';
import type { CriticalPath } from '../../../../analysis/measures/critical-path';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { useIsPhone } from '../../display/use-is-phone';
import { useShortcuts } from '../../keys/shortcuts';
import { ROW_HEIGHT, TreeRows, useVirtualRows } from '../../tree/tree-rows';
import { countHidden } from '../state/shown-rows';
import type { Address } from '../state/use-address';
import type { TreeState } from '../state/use-tree-state';
import { Minimap } from './minimap';
import { percent, type Ticks, ticksOf } from './scale';
import { rowId, SpanRow } from './span-row';
import { useCursorInView } from './use-cursor-in-view';
import { useZoom, type Zooming } from './use-zoom';
import './timeline.css';
import './span-row.css';
import './span-bar.css';

const PIXELS_PER_TICK = 160;
/** A name, with its bar below it. */
const PHONE_ROW_HEIGHT = 44;

interface Props {
  tree: TraceTree;
  path: CriticalPath;
  matches: readonly SpanNode[];
  state: TreeState;
  address: Address;
  scroller: RefObject<HTMLDivElement>;
}

export function Timeline({ tree, path, matches, state, address, scroller }: Props): JSX.Element {
  const isPhone = useIsPhone();
  const { rows, cursor, cursorRow, isFlat } = state;
  const rowHeight = isPhone ? PHONE_ROW_HEIGHT : ROW_HEIGHT;
  const virtualizer = useVirtualRows(scroller, rows.length, cursorRow, rowHeight);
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
  const hiddenMatches = useMemo(
    () => countHidden(tree, rows, isFlat ? [] : [...marked]),
    [rows, marked],
  );

  useCursorInView(scroller, state, height, isPhone);

  const ticks = ticksOf(zoom, Math.max(3, Math.floor(width / PIXELS_PER_TICK)));
  return (
    <section
      class="timeline"
      aria-label="Timeline"
      style={{
        '--row': `${rowHeight}px`,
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
        isExpanded={state.isExpanded(cursor)}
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
            hiddenMatchCount={hiddenMatches.get(node) ?? 0}
          />
        )}
      </TreeRows>
    </section>
  );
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
        <label class="path-legend" title="What the root was waiting for at each moment. Key: x">
          <input
            type="checkbox"
            checked={state.isCriticalOnly}
            onChange={state.toggleCriticalOnly}
          />
          Critical path only
        </label>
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
