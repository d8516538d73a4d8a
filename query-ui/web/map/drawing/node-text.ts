import { clipped } from '../../../../analysis/format';

/** From a node's left side: its icon comes first. */
export const TEXT_INSET = 34;
const PADDING = TEXT_INSET + 12;
const MAX_TEXT_WIDTH = 200;

let ruler: CanvasRenderingContext2D | null;

export function nodeWidthFor(name: string): number {
  return Math.ceil(widthOf(fitted(name))) + PADDING;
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
