import type { JSX } from 'preact';
import { clipped } from '../../../analysis/format';
import type { GraphAnswerEdge } from '../../../analysis/query-api/answers';
import { ServiceName } from '../display/service-name';
import { type Column, FiguresTable } from '../monitor/figures-table';
import { rateUnitOf } from '../monitor/rate-unit';
import type { Stretch } from '../monitor/trace-searches';
import { Link } from '../navigation/link';
import { edgeTraces, focusAddress } from './addresses';
import { edgeKeyOf, endsOf, type NodeId } from './graph';

interface Props {
  edges: readonly GraphAnswerEdge[];
  stretch: Stretch;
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

export function EdgeTable({ edges, stretch, sort }: Props): JSX.Element {
  if (edges.length === 0) return <p class="quiet">No calls between services in this time range.</p>;
  return (
    <div>
      <FiguresTable
        label="Edges"
        rows={edges}
        rateUnit={rateUnitOf(edges)}
        names={ENDS}
        keyOf={edgeKeyOf}
        tracesOf={(edge, aspect) => edgeTraces(edge, stretch, aspect)}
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
