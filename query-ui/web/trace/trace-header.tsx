import type { JSX } from 'preact';
import { clipped, formatCount, formatDuration, formatTime } from '../../analysis/format';
import type { TraceSummary } from '../../analysis/summary';
import { Facts } from '../display/facts';

export function TraceHeader({ summary }: { summary: TraceSummary }): JSX.Element {
  const { errorCount, orphanCount } = summary;
  return (
    <header class="trace-header">
      <div class="trace-title">
        <h1 class="one-line">
          <span class="quiet">{clipped(summary.rootService)}</span> {clipped(summary.rootOperation)}
        </h1>
        {errorCount > 0 && <span class="error-badge">{formatCount(errorCount, 'error')}</span>}
      </div>
      <Facts
        facts={{
          Duration: formatDuration(summary.durationUs),
          Started: formatTime(summary.startUs),
          Spans: summary.spanCount.toLocaleString('en'),
          Services: summary.services.length,
          'Trace id': <code class="id">{summary.traceId}</code>,
        }}
      />
      {orphanCount > 0 && (
        <p class="note">
          The parent of {formatCount(orphanCount, 'span')} is not in this trace. If the request is
          still running, reload in a moment.
        </p>
      )}
    </header>
  );
}
