import type { JSX } from 'preact';
import { clipped, formatCount, formatDuration, formatTime } from '../../analysis/format';
import type { TraceSummary } from '../../analysis/summary';
import { ServiceName } from '../display/service-name';
import { Link } from '../navigation/link';
import { tracePath } from '../navigation/routes';

const MAX_SERVICES = 5;

interface Props {
  trace: TraceSummary;
  longestUs: number;
}

export function ResultRow({ trace, longestUs }: Props): JSX.Element {
  const unlisted = trace.services.length - MAX_SERVICES;
  return (
    <li>
      <Link class="result" href={tracePath(trace.traceId)}>
        <span class="result-root">
          <span class="one-line">
            <span class="quiet">{clipped(trace.rootService)}</span>{' '}
            <strong>{clipped(trace.rootOperation)}</strong>
          </span>
          {trace.errorCount > 0 && (
            <span class="error-badge">{formatCount(trace.errorCount, 'error')}</span>
          )}
        </span>
        <span class="services">
          {trace.services.slice(0, MAX_SERVICES).map((name) => (
            <ServiceName key={name} name={name} />
          ))}
          {unlisted > 0 && <span>+{unlisted}</span>}
        </span>
        <span class="result-duration">
          <span>{formatDuration(trace.durationUs)}</span>
          <span class="meter" style={{ '--share': trace.durationUs / longestUs }} />
        </span>
        <span>
          {trace.spanCount.toLocaleString('en')}
          <span class="unseen"> spans</span>
        </span>
        <span class="quiet">{formatTime(trace.startUs)}</span>
      </Link>
    </li>
  );
}
