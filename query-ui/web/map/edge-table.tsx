import type { JSX } from 'preact';
import { clipped } from '../../../analysis/format';
import type { GraphAnswerEdge } from '../../../analysis/query-api/answers';
import { ServiceName } from '../display/names';
import { rateUnitOf } from '../monitor/format-metrics';
import { type Column, MetricsTable } from '../monitor/metrics-table';
import type { Interval } from '../monitor/trace-searches';
import { Link } from '../navigation/link';
import { edgeKeyOf, endsOf, type NodeId } from './graph';
import { edgeTraces, focusAddress } from './queries';

interface Props {
  edges: readonly GraphAnswerEdge[];
  interval: Interval;
  sort: string | null;
}

const ENDS = ['From', 'To'].map(
  (title, end): Column<GraphAnswerEdge> => ({
    title,
    sortsBy: (edge) => endsOf(edge)[end].name,
    cell: (edge) => (
      <Link href={focusAddress(endsOf(edge)[end])} title={clipped(endsOf(edge)[end].name)}>
        <NodeName node={endsOf(edge)[end]} />
      </Link>
    ),
  }),
);

export function EdgeTable({ edges, interval, sort }: Props): JSX.Element {
  if (edges.length === 0) return <p class="quiet">No calls between services in this time range.</p>;
  return (
    <div>
      <MetricsTable
        label="Edges"
        rows={edges}
        rateUnit={rateUnitOf(edges)}
        names={ENDS}
        keyOf={edgeKeyOf}
        tracesOf={(edge, aspect) => edgeTraces(edge, interval, aspect)}
        sort={sort}
      />
    </div>
  );
}

export function NodeName({ node: { name, type } }: { node: NodeId }): JSX.Element {
  if (type === 'service') return <ServiceName name={name} />;
  return (
    <span class="peer">
      <bdi>{clipped(name)}</bdi> <span class="quiet">{type}</span>
    </span>
  );
}
