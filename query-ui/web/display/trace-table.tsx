import type { JSX } from 'preact';
import { clipped, formatCount, formatDuration } from '../../../analysis/format';
import { shortTraceId } from '../../../proto/ids';
import type { TraceHeadline } from '../../../query-language/trace-summary';
import { Link } from '../navigation/link';
import { formatTimestamp } from '../time/zone';
import { ServiceName } from './names';
import { numberHeading, Table } from './table';
import './trace-table.css';

interface Props {
  traces: readonly TraceHeadline[];
  addressOf: (traceId: string) => string;
}

const HEADINGS = [
  { title: 'Trace' },
  ...['Duration', 'Spans'].map(numberHeading),
  { title: 'Started', class: 'number when' },
  numberHeading('Id'),
];

/** Traces to choose one from. */
export function TraceTable({ traces, addressOf }: Props): JSX.Element {
  return (
    <Table class="trace-table" headings={HEADINGS}>
      {traces.map((trace) => (
        <tr key={trace.traceId}>
          <td>
            <Link href={addressOf(trace.traceId)}>
              <span class="one-line">
                <ServiceName name={trace.rootService} /> {clipped(trace.rootOperation)}
              </span>
              {trace.errorCount > 0 && (
                <span class="error-badge">{formatCount(trace.errorCount, 'error')}</span>
              )}
            </Link>
          </td>
          <td class="number">{formatDuration(trace.durationUs)}</td>
          <td class="number">{trace.spanCount.toLocaleString('en')}</td>
          <td class="number quiet">{formatTimestamp(trace.startUs)}</td>
          <td class="number quiet">
            <code>{shortTraceId(trace.traceId).slice(0, 8)}</code>
          </td>
        </tr>
      ))}
    </Table>
  );
}
