import type { JSX } from 'preact';
import { clipped, formatCount, formatDuration } from '../../../../analysis/format';
import { shortTraceId } from '../../../../proto/ids';
import type { TraceSummary } from '../../../../query-language/trace-summary';
import { operationText, ServiceName } from '../../display/names';
import { linkTo } from '../../navigation/link';
import { formatTimestamp } from '../../time/zone';
import type { Search } from '../search-address';
import { addressOfTrace } from '../search-address';
import { toggleSelection } from './compare-bar';

interface Props {
  trace: TraceSummary;
  search: Search;
  longestUs: number;
  /** Tab stops at one row only, so that it gets past the list. */
  isTabStop: boolean;
  onFocus: () => void;
}

const MAX_SERVICES = 5;

export function ResultRow({ trace, search, longestUs, isTabStop, onFocus }: Props): JSX.Element {
  const { traceId, rootService, rootOperation, durationUs, errorCount, match } = trace;
  const others = trace.services.map(({ name }) => name).filter((name) => name !== rootService);
  const services = [rootService, ...others.sort()];
  // The order and `duration` go by the matching span, which the trace's own duration would belie.
  const showsMatch =
    trace.matchCount < trace.spanCount &&
    (match.service !== rootService || match.operation !== rootOperation);
  const tabIndex = isTabStop ? 0 : -1;
  return (
    <li class={errorCount > 0 ? 'with-errors' : undefined} onFocusIn={onFocus}>
      <label>
        <input
          type="checkbox"
          aria-label={`Compare trace ${shortTraceId(traceId)}`}
          tabIndex={tabIndex}
          checked={search.ticked.includes(traceId)}
          onChange={() => toggleSelection(search, traceId)}
        />
      </label>
      <a {...linkTo(addressOfTrace(traceId, search.query))} tabIndex={tabIndex}>
        <span class="result-root">
          <strong class="one-line">{operationText(rootOperation)}</strong>
          {errorCount > 0 && <span class="error-badge">{formatCount(errorCount, 'error')}</span>}
          {showsMatch && (
            <span class="quiet one-line">
              matches {clipped(match.operation)}, {formatDuration(match.durationUs)}
            </span>
          )}
        </span>
        <span class="result-services one-line">
          {services.slice(0, MAX_SERVICES).map((name) => (
            <ServiceName key={name} name={name} />
          ))}
          {services.length > MAX_SERVICES && `+${services.length - MAX_SERVICES}`}
        </span>
        <span class="result-spans quiet">{formatCount(trace.spanCount, 'span')}</span>
        <span class="result-duration">{formatDuration(durationUs)}</span>
        <span class="share-length" style={{ '--share': durationUs / longestUs }} />
        <span class="result-moment quiet">{formatTimestamp(trace.startUs)}</span>
      </a>
    </li>
  );
}
