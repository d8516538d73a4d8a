import type { JSX } from 'preact';
import type { TraceTree } from '../../../../analysis/tree';
import type { TreeState } from '../state/use-tree-state';
import { Minimap } from './minimap/minimap';
import { percent, type Ticks } from './scale';
import type { Zooming } from './use-zoom';

interface Props {
  tree: TraceTree;
  state: TreeState;
  zooming: Zooming;
  ticks: Ticks;
}

export function TimelineHead({ tree, state, zooming, ticks }: Props): JSX.Element {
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
