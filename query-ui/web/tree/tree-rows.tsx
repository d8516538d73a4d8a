import {
  defaultRangeExtractor,
  elementScroll,
  observeElementRect,
  type Range,
  type Rect,
  Virtualizer,
} from '@tanstack/virtual-core';
import type { ComponentChildren, JSX, RefObject } from 'preact';
import { useCallback, useLayoutEffect, useState } from 'preact/hooks';
import { useUnhandledMoves } from '../keys/shortcuts';

type RowVirtualizer = Virtualizer<HTMLDivElement, Element>;
type Actions = Record<string, (() => void) | undefined>;

interface Props<Row> {
  class: string;
  label: string;
  scroller: RefObject<HTMLDivElement>;
  /** From `useVirtualRows`. */
  virtualizer: RowVirtualizer;
  rows: readonly Row[];
  cursorRow: number;
  cursorRowId: string;
  /** Undefined if the cursor's row has nothing under it. */
  isExpanded: boolean | undefined;
  /** Of the cursor's row, or that row itself if it has none. */
  parent: Row;
  onMove: (row: Row) => void;
  onToggle: (row: Row) => void;
  /** In addition to the keys of the WAI-ARIA tree pattern. */
  otherKeys: Actions;
  children: (row: Row, top: number) => ComponentChildren;
}

/** Draws and scrolls the rows in view. It keeps the focus itself, since rows come and go. */
export function TreeRows<Row>(props: Props<Row>): JSX.Element {
  const { scroller, virtualizer, rows, cursorRow, isExpanded, onMove, onToggle } = props;

  const rowHeight = virtualizer.options.estimateSize(0);

  function onKeyDown(event: KeyboardEvent): void {
    const pageRows = Math.floor((virtualizer.scrollRect?.height ?? 0) / rowHeight);
    const goTo = (row: number): void => onMove(rows[Math.max(0, Math.min(rows.length - 1, row))]);
    const actions: Actions = {
      ArrowDown: () => goTo(cursorRow + 1),
      ArrowUp: () => goTo(cursorRow - 1),
      PageDown: () => goTo(cursorRow + pageRows),
      PageUp: () => goTo(cursorRow - pageRows),
      Home: () => goTo(0),
      End: () => goTo(rows.length - 1),
      ArrowLeft: () => (isExpanded ? onToggle(rows[cursorRow]) : onMove(props.parent)),
      ArrowRight: () =>
        isExpanded === false ? onToggle(rows[cursorRow]) : goTo(cursorRow + (isExpanded ? 1 : 0)),
      ...props.otherKeys,
    };
    const action = actions[event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    scroller.current?.focus({ preventScroll: true });
    action();
  }
  useUnhandledMoves(onKeyDown);

  return (
    <div
      ref={scroller}
      class={props.class}
      role="tree"
      aria-label={props.label}
      aria-activedescendant={props.cursorRowId}
      tabIndex={0}
      onKeyDown={onKeyDown}
    >
      <div role="none" style={{ height: `${rows.length * rowHeight}px` }}>
        {virtualizer
          .getVirtualItems()
          .map(({ index, start }) => props.children(rows[index], start))}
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
  rowHeight: number,
): RowVirtualizer {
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
    estimateSize: (): number => rowHeight,
    // A new function makes the library place the rows again in this render, before any effect scrolls.
    getItemKey: useCallback((index: number) => index, [rowHeight]),
    getScrollElement: (): HTMLDivElement | null => scroller.current,
    onChange: (): void => setRenderCount((renderCount) => renderCount + 1),
    scrollToFn: elementScroll,
    observeElementRect: observeSize,
    observeElementOffset: observeOffset,
  };
  const [virtualizer] = useState(() => new Virtualizer<HTMLDivElement, Element>(options));
  virtualizer.setOptions(options);
  // Despite the underscores, these two are how the library expects a framework to drive it.
  useLayoutEffect(() => virtualizer._didMount(), [virtualizer]);
  useLayoutEffect(() => virtualizer._willUpdate());
  return virtualizer;
}

// The rows either scroll inside their element, or it is as tall as all of them and scrolls with the
// page, as on a phone. These two give the part that is in the window in both cases.

function observeSize(virtualizer: RowVirtualizer, report: (size: Rect) => void) {
  return observeElementRect(virtualizer, ({ width, height }) =>
    report({ width, height: Math.min(height, innerHeight) }),
  );
}

function observeOffset(
  { scrollElement: rows }: RowVirtualizer,
  report: (offset: number, isScrolling: boolean) => void,
) {
  if (!rows) return undefined;
  const measure = (): void =>
    report(rows.scrollTop + Math.max(0, -rows.getBoundingClientRect().top), false);
  measure();
  addEventListener('scroll', measure, { capture: true });
  return () => removeEventListener('scroll', measure, { capture: true });
}
