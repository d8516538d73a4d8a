import { clipped } from '../../../analysis/format';
import type { NodeId } from '../graph';
import { LEAST_NODE_WIDTH } from './layout';

/** From a node's left side: its icon comes first. */
export const TEXT_INSET = 34;
const PADDING = TEXT_INSET + 12;
const MAX_TEXT_WIDTH = 170;

let ruler: CanvasRenderingContext2D | null;

/** All nodes are as wide as the longest name needs. */
export function nodeWidthFor(nodes: readonly NodeId[]): number {
  const widths = nodes.map(({ name }) => Math.ceil(widthOf(fitted(name))) + PADDING);
  return Math.max(LEAST_NODE_WIDTH, ...widths);
}

/** SVG has no ellipsis of its own. */
export function fitted(name: string): string {
  let length = Math.min(name.length, 60);
  while (length > 1 && widthOf(clipped(name, length)) > MAX_TEXT_WIDTH) length--;
  return clipped(name, length);
}

function widthOf(text: string): number {
  if (!ruler) {
    ruler = document.createElement('canvas').getContext('2d') as CanvasRenderingContext2D;
    ruler.font = `600 13px ${getComputedStyle(document.body).fontFamily}`;
  }
  return ruler.measureText(text).width;
}
