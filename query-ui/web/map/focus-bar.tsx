import type { JSX } from 'preact';
import type { GraphAnswerNode } from '../../../analysis/query-api/answers';
import { Facts } from '../display/facts';
import { type Aspect, type Interval, tracesSearchPath } from '../monitor/trace-searches';
import { addressOf } from '../navigation/history';
import { Link } from '../navigation/link';
import type { TimeRange } from '../time/time-range';
import { NodeName } from './edge-table';
import { focusAddress, nodeQuery } from './queries';

interface Props {
  node: GraphAnswerNode;
  range: TimeRange;
  interval: Interval;
}

/** Names the node in focus, and leads on from it. */
export function FocusBar({ node, range, interval }: Props): JSX.Element {
  const { name, type, spanCount, errorCount } = node;
  const traces = (aspect: Aspect): string => tracesSearchPath(nodeQuery(node), interval, aspect);
  const failed =
    errorCount > 0 ? <Link href={traces('failed')}>{errorCount.toLocaleString('en')}</Link> : 0;
  return (
    <section class="focus-bar" aria-label="In focus">
      <h2 class="one-line">
        <NodeName node={node} />
      </h2>
      {type === 'service' && (
        <Facts facts={{ Spans: spanCount.toLocaleString('en'), Failed: failed }} />
      )}
      <div class="actions">
        {type === 'service' && (
          <Link href={addressOf('/monitor', { service: name, ...range })}>Monitor</Link>
        )}
        <Link href={traces('all')}>Traces</Link>
        <Link href={focusAddress()}>Whole map</Link>
      </div>
    </section>
  );
}
