import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { clipped, formatCount, formatDuration } from '../../../analysis/format';
import { summarize } from '../../../analysis/reports';
import { durationUsOf } from '../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { RequestFailure } from '../api/request';
import type { RequestState } from '../api/use-request';
import { Facts } from '../display/facts';
import { Link } from '../navigation/link';
import { tracePath } from '../navigation/routes';
import { formatTimestamp } from '../time/zone';
import { type Side, SideBadge } from './side';

interface Props {
  side: Side;
  /** Empty until one is chosen. */
  traceId: string;
  request: RequestState<TraceTree | undefined>;
  /** The span whose duration is compared, once there is a comparison. */
  root?: SpanNode;
  changeAddress: string;
}

export function TraceCard({ side, traceId, request, root, changeAddress }: Props): JSX.Element {
  const { value: tree, error } = request;
  const placeholder = side === 'a' ? 'The trace to start from' : 'The trace to compare with it';
  return (
    <section
      class={`card trace-card ${traceId ? '' : 'vacant'}`}
      aria-label={`Trace ${side.toUpperCase()}`}
    >
      <SideBadge side={side} />
      {tree && <Summary tree={tree} root={root ?? tree.nodes[0]} />}
      {error && <Problem traceId={traceId} error={error} retry={request.retry} />}
      {!tree && !error && <p class="quiet">{traceId ? 'Loading the trace…' : placeholder}</p>}
      {traceId && (
        <Link class="change" href={changeAddress}>
          Change
        </Link>
      )}
    </section>
  );
}

function Summary({ tree, root }: { tree: TraceTree; root: SpanNode }): JSX.Element {
  const { errorCount, spanCount, startUs, durationUs } = useMemo(() => summarize(tree), [tree]);
  const [whole, ofRoot] = [durationUs, durationUsOf(root)].map(formatDuration);
  return (
    <>
      <h2>
        <Link class="one-line" href={tracePath(tree.traceId)}>
          <span class="quiet">{clipped(root.service)}</span> {clipped(root.span.name)}
        </Link>
        {errorCount > 0 && <span class="error-badge">{formatCount(errorCount, 'error')}</span>}
      </h2>
      <Facts
        facts={{
          Duration: whole,
          ...(ofRoot === whole ? {} : { 'Root span': ofRoot }),
          Started: formatTimestamp(startUs),
          Spans: spanCount.toLocaleString('en'),
          Id: <code title={tree.traceId}>{tree.traceId.slice(0, 8)}</code>,
        }}
      />
    </>
  );
}

function Problem(props: { traceId: string; error: Error; retry: () => void }): JSX.Element {
  const { traceId, error, retry } = props;
  const status = error instanceof RequestFailure ? error.status : undefined;
  return (
    <div role="alert">
      <h2>Could not be opened</h2>
      <p class="quiet">
        {status === 404
          ? `Nothing is stored under ${clipped(traceId)}. It may be on its way, or have expired.`
          : error.message}
      </p>
      {status !== 400 && (
        <button type="button" class="link" onClick={retry}>
          Try again
        </button>
      )}
    </div>
  );
}
