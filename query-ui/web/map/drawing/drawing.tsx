import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatCount } from '../../../../analysis/format';
import { isFailing, rateUnitOf } from '../../monitor/format-metrics';
import type { Interval } from '../../monitor/trace-searches';
import type { HistoryEntry } from '../../navigation/history';
import { drawablePart, edgeKeyOf, type Graph, keyOf } from '../graph';
import { layOut } from './layout';
import { Arrowheads, MapEdge } from './map-edge';
import { MapNode, nodeWidthFor } from './map-node';
import { Viewport } from './viewport';
import './drawing.css';

interface Props {
  graph: Graph;
  interval: Interval;
  focusKey: string | undefined;
  entry: HistoryEntry;
}

export function Drawing({ graph, interval, focusKey, entry }: Props): JSX.Element {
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
        <Arrowheads />
        {failingLast.map((placed) => (
          <MapEdge key={edgeKeyOf(placed.edge)} {...{ placed, interval, mostCalls, rateUnit }} />
        ))}
        {layout.nodes.map((placed) => (
          <MapNode
            key={keyOf(placed.node)}
            placed={placed}
            isFocus={keyOf(placed.node) === focusKey}
          />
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
