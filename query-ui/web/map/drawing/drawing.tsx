import type { JSX } from 'preact';
import { useContext, useMemo, useRef } from 'preact/hooks';
import { clipped, formatCount } from '../../../../analysis/format';
import type { NodeType } from '../../../../analysis/graph/chart-types';
import type { GraphAnswerEdge } from '../../../../analysis/query-api/answers';
import { ServiceColours } from '../../display/names';
import {
  errorShare,
  formatErrorShare,
  formatLatency,
  formatRate,
  isFailing,
  type RateUnit,
  rateUnitOf,
} from '../../monitor/format-metrics';
import type { Interval } from '../../monitor/trace-searches';
import type { HistoryEntry } from '../../navigation/history';
import { linkTo } from '../../navigation/link';
import { drawablePart, edgeKeyOf, type Graph, keyOf } from '../graph';
import { edgeTraces, focusAddress } from '../queries';
import {
  LABEL_WIDTH,
  labelHeight,
  layOut,
  NODE_HEIGHT,
  type PlacedEdge,
  type PlacedNode,
} from './layout';
import { Viewport } from './viewport';
import './drawing.css';

interface Props {
  graph: Graph;
  interval: Interval;
  focusKey: string | undefined;
  entry: HistoryEntry;
}

/** A new edge can move every node. So a refresh that has one waits while the pointer is on a link. */
function useSteadyGraph(latest: Graph, entry: HistoryEntry): Graph {
  const shown = useRef({ graph: latest, entry }).current;
  const shapeOf = ({ nodes, edges }: Graph): string =>
    `${nodes.map(keyOf)} ${edges.map(edgeKeyOf)}`;
  const isHeld =
    entry === shown.entry &&
    document.querySelector('.map-viewport a:hover') !== null &&
    shapeOf(latest) !== shapeOf(shown.graph);
  if (!isHeld) Object.assign(shown, { graph: latest, entry });
  return shown.graph;
}

export function Drawing({ graph: latest, interval, focusKey, entry }: Props): JSX.Element {
  const graph = useSteadyGraph(latest, entry);
  const layout = useMemo(() => layOut(drawablePart(graph), nodeWidthFor), [graph]);
  const mostCalls = Math.max(...layout.edges.map(({ edge }) => edge.calls));
  const rateUnit = rateUnitOf(graph.edges);
  const failingLast = layout.edges.toSorted(
    (a, b) => Number(isFailing(a.edge)) - Number(isFailing(b.edge)),
  );
  const nodesLeftOut = graph.nodes.length - layout.nodes.length;
  const edgesLeftOut = graph.edges.length - layout.edges.length;
  return (
    <div class="map-drawing">
      {nodesLeftOut + edgesLeftOut > 0 && (
        <p class="note">
          Too much to draw: {formatCount(nodesLeftOut, 'node')} and{' '}
          {formatCount(edgesLeftOut, 'edge')} are left out. Failing edges are kept first, then the
          busiest. For the rest, focus on a node or see the table.
        </p>
      )}
      <Viewport drawing={layout} entry={entry}>
        <defs>
          {['arrow', 'arrow-failing', 'arrow-hovered'].map((id) => (
            <marker key={id} id={id} markerUnits="userSpaceOnUse" orient="auto" overflow="visible">
              <path d="M-1-4.5L8 0L-1 4.5z" />
            </marker>
          ))}
        </defs>
        {failingLast.map((placed) => (
          <MapEdge key={edgeKeyOf(placed.edge)} {...{ placed, interval, mostCalls, rateUnit }} />
        ))}
        {layout.nodes.map((placed) => (
          <MapNode key={keyOf(placed.node)} {...placed} isFocus={keyOf(placed.node) === focusKey} />
        ))}
      </Viewport>
      <p class="quiet">
        {graph.edges.length > 0
          ? 'An edge shows its rate and p95, and is red if 1% or more of its calls fail. Click it for its traces, or a node to focus on it.'
          : 'No calls between services in this time range. An edge appears when one service passes its trace on to another.'}
      </p>
    </div>
  );
}

interface EdgeProps {
  placed: PlacedEdge;
  interval: Interval;
  /** Of the busiest edge, which is the thickest. */
  mostCalls: number;
  rateUnit: RateUnit;
}

function MapEdge({ placed, interval, mostCalls, rateUnit }: EdgeProps): JSX.Element {
  const { edge, x, y, path } = placed;
  const height = labelHeight(edge);
  const top = y - height / 2;
  const ends = `${clipped(edge.from)} → ${clipped(edge.to)}`;
  return (
    <g class={isFailing(edge) ? 'map-edge failing' : 'map-edge'}>
      <a {...linkTo(edgeTraces(edge, interval, 'all'))} tabindex={-1}>
        <title>{`${ends}\n${summaryOf(edge)}`}</title>
        <path d={path} class="reach" />
        <path d={path} class="line" stroke-width={1 + 1.5 * Math.sqrt(edge.calls / mostCalls)} />
        <rect
          class="label"
          x={x - LABEL_WIDTH / 2}
          y={top}
          width={LABEL_WIDTH}
          height={height}
          rx={6}
        />
        <text x={x} y={top + 14}>
          {formatRate(edge.perSecond, rateUnit)} · {formatLatency(edge.p95Us)}
        </text>
      </a>
      {edge.errors > 0 && (
        <a {...linkTo(edgeTraces(edge, interval, 'failed'))} tabindex={-1} class="errors">
          <title>{`${ends}\n${formatCount(edge.errors, 'failed call')}`}</title>
          <text x={x} y={top + 28}>
            {formatErrorShare(errorShare(edge))} failed
          </text>
        </a>
      )}
    </g>
  );
}

function summaryOf({ calls, p50Us, p95Us, p99Us }: GraphAnswerEdge): string {
  const [p50, p95, p99] = [p50Us, p95Us, p99Us].map(formatLatency);
  return `${formatCount(calls, 'call')}; p50 ${p50}, p95 ${p95}, p99 ${p99}`;
}

/** Each within 16 by 16: a swatch, a drum, a row of messages and a globe. */
const ICONS: Record<NodeType, string> = {
  service: 'M5 2h6q3 0 3 3v6q0 3-3 3H5q-3 0-3-3V5q0-3 3-3z',
  database: 'M2 3.5a6 2.5 0 0 0 12 0a6 2.5 0 0 0-12 0v9a6 2.5 0 0 0 12 0v-9M2 8a6 2.5 0 0 0 12 0',
  queue: 'M0 3.5h15v9H0M11 3.5v9M7 3.5v9M3 3.5v9',
  external: 'M8 1a7 7 0 0 0 0 14a7 7 0 0 0 0-14q-6 7 0 14q6-7 0-14M1 8h14',
};
const CORNERS: Record<NodeType, number> = { service: 7, database: 14, queue: 0, external: 7 };

function MapNode({ node, x, y, width, isFocus }: PlacedNode & { isFocus: boolean }): JSX.Element {
  const { name, type, spanCount } = node;
  const colourOf = useContext(ServiceColours);
  return (
    <a
      {...linkTo(focusAddress(node))}
      class={`map-node is-${type}`}
      style={{ '--service': colourOf(name) }}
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
const TEXT_INSET = 34;
const PADDING = TEXT_INSET + 12;
const MAX_TEXT_WIDTH = 200;

let ruler: CanvasRenderingContext2D | null;

function nodeWidthFor(name: string): number {
  return Math.ceil(widthOf(fitted(name))) + PADDING;
}

/** SVG has no ellipsis of its own. */
function fitted(name: string): string {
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
