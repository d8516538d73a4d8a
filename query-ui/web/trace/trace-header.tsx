import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { clipped, formatCount, formatDuration } from '../../../analysis/format';
import { summarize } from '../../../analysis/reports';
import type { TraceTree } from '../../../analysis/tree';
import { Facts } from '../display/facts';
import { useTitle } from '../navigation/use-title';
import { formatTimestamp } from '../time/zone';
import { TraceActions } from './actions/trace-actions';

export function TraceHeader({
  tree,
  isStored,
}: {
  tree: TraceTree;
  isStored: boolean;
}): JSX.Element {
  const summary = useMemo(() => summarize(tree), [tree]);
  const { errorCount, rootService, rootOperation } = summary;
  useTitle(clipped(`${rootService}: ${rootOperation}`));
  return (
    <header class="trace-header">
      <div class="trace-title">
        <h1 class="one-line">
          <span class="quiet">{clipped(rootService)}</span> {clipped(rootOperation)}
        </h1>
        {errorCount > 0 && <span class="error-badge">{formatCount(errorCount, 'error')}</span>}
        <div class="trace-title-end">
          <TraceActions tree={tree} isStored={isStored} />
        </div>
      </div>
      <Facts
        facts={{
          Duration: formatDuration(summary.durationUs),
          Started: formatTimestamp(summary.startUs),
          Spans: summary.spanCount.toLocaleString('en'),
          Services: summary.services.length,
          'Trace id': <code class="id">{summary.traceId}</code>,
        }}
      />
    </header>
  );
}
