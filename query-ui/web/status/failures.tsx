import type { ComponentChildren, JSX } from 'preact';
import { formatCount } from '../../../analysis/format';
import type { LatestFailure, Loss, Rejection } from '../../../analysis/query-api/status';
import { numberHeading, Table } from '../display/table';
import { formatTimestamp } from '../time/zone';
import { type Description, protocolName } from './labels';

interface Props<Row> {
  label: string;
  countTitle: string;
  rows: readonly Row[];
  describe(row: Row): Description;
}

export function FailureTable<Row extends Loss | Rejection>(props: Props<Row>): JSX.Element {
  const headings = [{ title: 'Cause' }, { title: 'Protocol' }, numberHeading(props.countTitle)];
  return (
    <Table class="status-failures" label={props.label} headings={headings}>
      {props.rows.map((row) => {
        const [what, remedy] = props.describe(row);
        return (
          <tr key={`${what} ${row.protocol} ${row.unit}`}>
            <th scope="row">
              <strong>{what}.</strong> {withWholeFlags(remedy)}
              <Latest failure={row.latest} />
            </th>
            <td>{protocolName(row.protocol)}</td>
            <td class="number status-bad">{formatCount(row.count, row.unit)}</td>
          </tr>
        );
      })}
    </Table>
  );
}

/** A browser would break a line at any hyphen of `--max-body-size`. */
function withWholeFlags(text: string): ComponentChildren {
  return text
    .split(/(--[a-z-]+)/)
    .map((part, index) => (index % 2 === 1 ? <code key={part}>{part}</code> : part));
}

export function Latest({ failure }: { failure?: LatestFailure }): JSX.Element | null {
  if (!failure) return null;
  const { atUs, sender, userAgent, reason } = failure;
  return (
    <span class="status-latest">
      Latest at {formatTimestamp(atUs)}
      {sender && ` from ${sender}`}
      {userAgent && ` (${userAgent})`}
      {reason && <samp>{reason}</samp>}
    </span>
  );
}
