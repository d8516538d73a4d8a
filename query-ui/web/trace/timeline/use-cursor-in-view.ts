import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { ROW_HEIGHT } from '../../tree/tree-rows';
import type { TreeState } from '../state/use-tree-state';
import { rowId } from './span-row';

/**
 * Keeps the cursor's row in view, also when the details take some of the space.
 * @param height of the rows' element; 0 until it is measured and rows are drawn
 */
export function useCursorInView(
  scroller: RefObject<HTMLDivElement>,
  { cursor, cursorRow, opened, isFlat, isCriticalOnly }: TreeState,
  height: number,
  isPhone: boolean,
): void {
  useLayoutEffect(() => {
    if (scroller.current && !isPhone) scrollTo(scroller.current, cursorRow * ROW_HEIGHT);
  }, [cursor, opened, isFlat, isCriticalOnly, isPhone, height]);

  // On a phone the whole page scrolls. It stays at the findings until a span is opened or moved to.
  const previous = useRef(cursor);
  useLayoutEffect(() => {
    const wasMoved = cursor !== previous.current && scroller.current?.matches(':focus');
    previous.current = cursor;
    if (!isPhone || !(opened || wasMoved)) return;
    document.getElementById(rowId(cursor))?.scrollIntoView({ block: 'nearest' });
  }, [cursor, opened, isFlat, isCriticalOnly, isPhone, height > 0]);
}

/** A row just out of view comes to the edge. One far off comes with what is around it. */
function scrollTo(view: HTMLElement, rowTop: number): void {
  const { scrollTop, clientHeight } = view;
  const nearest = Math.min(rowTop, Math.max(scrollTop, rowTop + ROW_HEIGHT - clientHeight));
  const isFar = Math.abs(nearest - scrollTop) > 2 * ROW_HEIGHT;
  view.scrollTop = isFar ? rowTop - clientHeight / 3 : nearest;
}
