import type { JSX } from 'preact';
import { formatCount } from '../../../analysis/format';
import { type AlertStatus, describeFailure } from '../../../analysis/query-api/alerts';
import { Table } from '../display/table';
import { formatTimestamp } from '../time/zone';
import './alerts.css';

const HEADINGS = [{ title: 'Rule' }, { title: 'Latest attempt' }, { title: 'Result' }];

/** Nothing while all messages get through. */
export function Deliveries({ status }: { status?: AlertStatus }): JSX.Element | null {
  if (!status?.problem && !status?.failures.length) return null;
  const { problem, failures, pendingMessages } = status;
  return (
    <section class="alert-deliveries">
      <h2>Alerts that were not delivered</h2>
      {problem && <p class="note">No alert can fire or end. {problem}</p>}
      {pendingMessages > 0 && <p>Waiting to be sent: {formatCount(pendingMessages, 'message')}.</p>}
      {failures.length > 0 && (
        <Table label="Failed deliveries" headings={HEADINGS}>
          {failures.map((failure) => (
            <tr key={failure.messageId}>
              <th scope="row">{failure.rule}</th>
              <td>{formatTimestamp(failure.atUs)}</td>
              <td>{describeFailure(failure)}</td>
            </tr>
          ))}
        </Table>
      )}
    </section>
  );
}
