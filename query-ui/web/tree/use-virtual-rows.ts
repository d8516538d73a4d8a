import {
  defaultRangeExtractor,
  elementScroll,
  observeElementOffset,
  observeElementRect,
  type Range,
  Virtualizer,
} from '@tanstack/virtual-core';
import type { RefObject } from 'preact';
import { useCallback, useLayoutEffect, useState } from 'preact/hooks';

export const ROW_HEIGHT = 28;

/** Draws the rows in view, and `cursorRow` wherever it is: a screen reader is pointed at it. */
export function useVirtualRows(
  scroller: RefObject<HTMLDivElement>,
  count: number,
  cursorRow: number,
): Virtualizer<HTMLDivElement, Element> {
  const [, setDrawings] = useState(0);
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
    onChange: (): void => setDrawings((drawings) => drawings + 1),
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
