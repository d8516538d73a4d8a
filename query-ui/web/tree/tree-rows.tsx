import {
  defaultRangeExtractor,
  elementScroll,
  observeElementOffset,
  observeElementRect,
  type Range,
  Virtualizer,
} from '@tanstack/virtual-core';
import type { ComponentChildren, JSX, RefObject } from 'preact';
import { useCallback, useLayoutEffect, useState } from 'preact/hooks';

interface Props {
  class: string;
  label: string;
  scroller: RefObject<HTMLDivElement>;
  /** Of the whole tree, of which `children` are only the rows that are drawn. */
  rowCount: number;
  cursorRowId: string;
  onKeyDown: (event: KeyboardEvent) => void;
  children: ComponentChildren;
}

/** Scrolls the rows of `useVirtualRows`. It keeps the focus itself, since rows come and go. */
export function TreeRows(props: Props): JSX.Element {
  return (
    <div
      ref={props.scroller}
      class={props.class}
      role="tree"
      aria-label={props.label}
      aria-activedescendant={props.cursorRowId}
      tabIndex={0}
      onKeyDown={props.onKeyDown}
    >
      <div role="none" style={{ height: `${props.rowCount * ROW_HEIGHT}px` }}>
        {props.children}
      </div>
    </div>
  );
}

export const ROW_HEIGHT = 28;

/** Draws the rows in view, and `cursorRow` wherever it is: a screen reader is pointed at it. */
export function useVirtualRows(
  scroller: RefObject<HTMLDivElement>,
  count: number,
  cursorRow: number,
): Virtualizer<HTMLDivElement, Element> {
  const [, setRenderCount] = useState(0);
  const rangeExtractor = useCallback(
    (range: Range): number[] =>
      [...new Set(defaultRangeExtractor(range)).add(cursorRow)].sort((a, b) => a - b),
    [cursorRow],
  );
  const options = {
    count,
    overscan: 12,
    rangeExtractor,
    estimateSize: (): number => ROW_HEIGHT,
    getScrollElement: (): HTMLDivElement | null => scroller.current,
    onChange: (): void => setRenderCount((renderCount) => renderCount + 1),
    scrollToFn: elementScroll,
    observeElementRect,
    observeElementOffset,
  };
  const [virtualizer] = useState(() => new Virtualizer<HTMLDivElement, Element>(options));
  virtualizer.setOptions(options);
  // Despite the underscores, these two are how the library expects a framework to drive it.
  useLayoutEffect(() => virtualizer._didMount(), [virtualizer]);
  useLayoutEffect(() => virtualizer._willUpdate());
  return virtualizer;
}

/** A tree that is shown as rows, of which one has the cursor. */
interface Tree {
  readonly rowCount: number;
  readonly pageRows: number;
  readonly cursorRow: number;
  /** Undefined if the cursor's row has nothing under it. */
  readonly isExpanded: boolean | undefined;
  moveTo(row: number): void;
  moveToParent(): void;
  toggle(): void;
}

type Actions = Record<string, (() => void) | undefined>;

/** The keys of the WAI-ARIA tree pattern, and the `others` of this tree. */
export function pressTreeKey(event: KeyboardEvent, tree: Tree, others: Actions): void {
  const { rowCount, pageRows, cursorRow, isExpanded } = tree;
  const goTo = (row: number): void => tree.moveTo(Math.max(0, Math.min(rowCount - 1, row)));
  const actions: Actions = {
    ArrowDown: () => goTo(cursorRow + 1),
    ArrowUp: () => goTo(cursorRow - 1),
    PageDown: () => goTo(cursorRow + pageRows),
    PageUp: () => goTo(cursorRow - pageRows),
    Home: () => goTo(0),
    End: () => goTo(rowCount - 1),
    ArrowLeft: () => (isExpanded ? tree.toggle() : tree.moveToParent()),
    ArrowRight: () =>
      isExpanded === false ? tree.toggle() : goTo(cursorRow + (isExpanded ? 1 : 0)),
    ...others,
  };
  const action = actions[event.key];
  if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
}
