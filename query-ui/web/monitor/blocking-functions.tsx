import type { JSX } from 'preact';
import {
  type BlocksAnswer,
  type BlockTotal,
  describeRequests,
  titleOfTotal,
} from '../../../analysis/blocks/blocking-functions';
import { formatDuration } from '../../../analysis/format';
import { shortTraceId } from '../../../proto/ids';
import { apiUrl, requestJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { ServiceName } from '../display/names';
import { Outdated } from '../display/notice';
import { numberHeading, Table } from '../display/table';
import { useEnvironment } from '../navigation/environment';
import { Link } from '../navigation/link';
import { tracePath } from '../navigation/routes';
import { boundsOf, refreshMsOf, type TimeRange } from '../time/time-range';
import '../display/two-line-rows.css';
import './blocking-functions.css';

/** It reads traces, which costs more than the charts do. */
const REFRESH_FACTOR = 6;

interface Props {
  /** Empty for all of them. */
  service: string;
  range: TimeRange;
}

/** Shows nothing where no event loop was blocked, as in a service that does not run on Node. */
export function BlockingFunctions({ service, range }: Props): JSX.Element | null {
  const environment = useEnvironment();
  const refreshMs = refreshMsOf(range);
  const request = useRequest(
    JSON.stringify([service, environment, range]),
    (signal) => {
      const url = apiUrl('blocking-functions', {
        service,
        environment,
        ...boundsOf(range, Date.now()),
      });
      return requestJson<BlocksAnswer>(url, { signal });
    },
    () => refreshMs && refreshMs * REFRESH_FACTOR,
  );
  const { value, error, loading } = request;
  if (!value && error) {
    return <p class="note">The blocking functions could not be loaded. {error.message}</p>;
  }
  if (!value || loading || value.blockCount + value.notes.length === 0) return null;
  return (
    <section class="blocking-functions two-line-rows" aria-labelledby="blocking-functions">
      <h2 id="blocking-functions">What blocked the event loop</h2>
      <Outdated request={request} />
      <Totals title="Function" totals={value.functions} namesService={!service} />
      <Totals title="Not a function" totals={value.others} namesService={!service} />
      {value.notes.map((note) => (
        <p key={note} class="note">
          {note}
        </p>
      ))}
    </section>
  );
}

interface TotalsProps {
  title: string;
  totals: readonly BlockTotal[];
  namesService: boolean;
}

function Totals({ title, totals, namesService }: TotalsProps): JSX.Element | null {
  if (totals.length === 0) return null;
  const headings = [
    { title },
    ...['Total', 'Blocks', 'Longest'].map(numberHeading),
    { title: 'Example traces', class: 'examples' },
  ];
  return (
    <Table label={title} headings={headings}>
      {totals.map((total) => (
        <tr key={total.examples[0].spanId}>
          <th scope="row">
            {namesService && <ServiceName name={total.service} />} {titleOfTotal(total)}
            {total.requests.length > 0 && <p class="quiet">Run by {describeRequests(total)}</p>}
          </th>
          <td class="number">{formatDuration(total.totalUs)}</td>
          <td class="number">{total.count.toLocaleString('en')}</td>
          <td class="number">{formatDuration(total.longestUs)}</td>
          <td class="examples">
            {total.examples.map(({ traceId = '', spanId, durationUs }) => (
              <Link key={spanId} href={tracePath(shortTraceId(traceId), { span: spanId })}>
                {formatDuration(durationUs)}
              </Link>
            ))}
          </td>
        </tr>
      ))}
    </Table>
  );
}
