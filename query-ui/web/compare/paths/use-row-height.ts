import type { Virtualizer } from '@tanstack/virtual-core';
import { useLayoutEffect, useState } from 'preact/hooks';
import { useListener } from '../../display/use-listener';
import { ROW_HEIGHT } from '../../tree/tree-rows';

/** Where path-tree.css puts a row's figures under its name. */
const PHONE = '(max-width: 600px)';
const TWO_LINE_HEIGHT = 50;

/** The height of a row at the window's width, which it passes on to the virtualizer. */
export function useRowHeight(virtualizer: Virtualizer<HTMLDivElement, Element>): number {
  const heightNow = (): number => (matchMedia(PHONE).matches ? TWO_LINE_HEIGHT : ROW_HEIGHT);
  const [height, setHeight] = useState(heightNow);
  useListener(window, ['resize'], () => setHeight(heightNow()));
  virtualizer.setOptions({ ...virtualizer.options, estimateSize: () => height });
  useLayoutEffect(() => virtualizer.measure(), [height]);
  return height;
}
