import type { JSX, RefObject } from 'preact';
import { useLayoutEffect, useMemo } from 'preact/hooks';
import type { Comparison } from '../../../../analysis/compare/compare';
import type { TraceTree } from '../../../../analysis/tree';
import { useShortcuts } from '../../keys/shortcuts';
import { navigate } from '../../navigation/history';
import { pressTreeKey, ROW_HEIGHT, TreeRows, useVirtualRows } from '../../tree/tree-rows';
import { SIDES, type Side, SideBadge } from '../side';
import { DurationCells, type DurationScale, StructureCell } from './path-cells';
import { MAX_LEVELS, PathRow, pathRowId } from './path-row';
import { type Aspect, addressOfSpans, noiseUsOf } from './shown-paths';
import type { PathRows } from './use-path-rows';
import './path-tree.css';

interface Props {
  trees: Record<Side, TraceTree>;
  comparison: Comparison;
  aspect: Aspect;
  /** With at least one row. */
  state: PathRows;
  scroller: RefObject<HTMLDivElement>;
}

export function PathTree({ trees, comparison, aspect, state, scroller }: Props): JSX.Element {
  const { rows, cursorRow } = state;
  const cursor = rows[cursorRow];
  const virtualizer = useVirtualRows(scroller, rows.length, cursorRow);
  const { levels, ...scale } = useMemo(() => extentOf(comparison), [comparison]);

  useLayoutEffect(() => scroller.current?.focus({ preventScroll: true }), [scroller]);
  useLayoutEffect(() => {
    document.getElementById(pathRowId(cursor))?.scrollIntoView({ block: 'nearest' });
  }, [state.choice]);

  function open(side: Side): void {
    const spans = cursor[side];
    if (spans) navigate(addressOfSpans(trees[side], spans));
  }

  useShortcuts('Compare', [
    { keys: 'ArrowUp ArrowDown', description: 'Move among the call paths' },
    { keys: 'ArrowLeft ArrowRight', description: 'Collapse or expand one' },
    { keys: 'a', description: 'Open its span in A', run: () => open('a') },
    { keys: 'b', description: 'Open its span in B', run: () => open('b') },
  ]);

  function onKeyDown(event: KeyboardEvent): void {
    pressTreeKey(
      event,
      {
        rowCount: rows.length,
        pageRows: Math.floor((scroller.current?.clientHeight ?? 0) / ROW_HEIGHT),
        cursorRow,
        isExpanded: state.isExpanded(cursor),
        moveTo: (row) => state.select(rows[row]),
        moveToParent: () => state.select(comparison.paths[cursor.parent ?? cursor.index]),
        toggle: () => state.toggle(cursor),
      },
      { Enter: () => open(cursor.b ? 'b' : 'a') },
    );
  }

  return (
    <div
      class={`path-tree by-${aspect}`}
      style={{ '--row': `${ROW_HEIGHT}px`, '--levels': levels }}
    >
      <Headings aspect={aspect} />
      <TreeRows
        class="path-rows"
        label="Call paths"
        scroller={scroller}
        rowCount={rows.length}
        cursorRowId={pathRowId(cursor)}
        onKeyDown={onKeyDown}
      >
        {virtualizer.getVirtualItems().map(({ index, start }) => (
          <PathRow
            key={rows[index].index}
            path={rows[index]}
            top={start}
            {...{ trees, aspect, state }}
          >
            {aspect === 'duration' ? (
              <DurationCells path={rows[index]} {...scale} />
            ) : (
              <StructureCell path={rows[index]} />
            )}
          </PathRow>
        ))}
      </TreeRows>
    </div>
  );
}

function Headings({ aspect }: { aspect: Aspect }): JSX.Element {
  return (
    <div class="path-headings" aria-hidden="true">
      <span>Call path</span>
      {SIDES.map((side) => (
        <span key={side} class="amount">
          <SideBadge side={side} />
        </span>
      ))}
      {aspect === 'structure' ? (
        <span class="path-change">Change</span>
      ) : (
        <>
          <span />
          <span class="amount" title="The time of all its calls in B, less that in A">
            Difference
          </span>
          <span class="amount" title="Its own time on the critical path in B, less that in A">
            Arose here
          </span>
        </>
      )}
    </div>
  );
}

function extentOf(comparison: Comparison): DurationScale & { levels: number } {
  let [longestUs, depth] = [1, 1];
  for (const path of comparison.paths) {
    longestUs = Math.max(longestUs, path.a?.totalUs ?? 0, path.b?.totalUs ?? 0);
    depth = Math.max(depth, path.depth);
  }
  return { longestUs, noiseUs: noiseUsOf(comparison), levels: Math.min(depth, MAX_LEVELS) };
}
