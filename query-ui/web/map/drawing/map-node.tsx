import type { JSX } from 'preact';
import { clipped, formatCount } from '../../../../analysis/format';
import type { NodeType } from '../../../../analysis/graph/chart-types';
import { serviceColour } from '../../display/names';
import { linkTo } from '../../navigation/link';
import { focusAddress } from '../queries';
import { NODE_HEIGHT, type PlacedNode } from './layout';

interface Props {
  placed: PlacedNode;
  isFocus: boolean;
}

/** Each within 16 by 16: a swatch, a drum, a row of messages and a globe. */
const ICONS: Record<NodeType, string> = {
  service: 'M5 2h6q3 0 3 3v6q0 3-3 3H5q-3 0-3-3V5q0-3 3-3z',
  database: 'M2 3.5a6 2.5 0 0 0 12 0a6 2.5 0 0 0-12 0v9a6 2.5 0 0 0 12 0v-9M2 8a6 2.5 0 0 0 12 0',
  queue: 'M0 3.5h15v9H0M11 3.5v9M7 3.5v9M3 3.5v9',
  external: 'M8 1a7 7 0 0 0 0 14a7 7 0 0 0 0-14q-6 7 0 14q6-7 0-14M1 8h14',
};
const CORNERS: Record<NodeType, number> = { service: 7, database: 14, queue: 0, external: 7 };

export function MapNode({ placed: { node, x, y, width }, isFocus }: Props): JSX.Element {
  const { name, type, spanCount } = node;
  return (
    <a
      {...linkTo(focusAddress(node))}
      class={`map-node is-${type}`}
      style={{ '--service': serviceColour(name) }}
      tabindex={-1}
      aria-current={isFocus || undefined}
    >
      <title>{`${clipped(name)} (${type})`}</title>
      <g transform={`translate(${x - width / 2} ${y - NODE_HEIGHT / 2})`}>
        <rect width={width} height={NODE_HEIGHT} rx={CORNERS[type]} />
        <path d={ICONS[type]} transform={`translate(11 ${NODE_HEIGHT / 2 - 8})`} />
        <text x={TEXT_INSET} y={20} class="name">
          {fitted(name)}
        </text>
        <text x={TEXT_INSET} y={35}>
          {type === 'service' ? formatCount(spanCount, 'span') : type}
        </text>
      </g>
    </a>
  );
}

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
