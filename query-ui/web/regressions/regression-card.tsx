import type { JSX } from 'preact';
import { errorShareText, locationText, versionText } from '../../../analysis/deploys/describe';
import type { Regression, VersionFigures } from '../../../analysis/deploys/regression-types';
import { formatDuration } from '../../../analysis/format';
import { shortTraceId } from '../../../proto/ids';
import { numberHeading, Table } from '../display/table';
import { formatInterval } from '../monitor/charts/format-interval';
import { type Aspect, type Interval, tracesSearchPath } from '../monitor/trace-searches';
import { Link } from '../navigation/link';
import { tracePath } from '../navigation/routes';

const HEADINGS = [
  { title: 'Version' },
  ...['Requests', 'Failed', 'p50', 'p95', 'p99'].map(numberHeading),
];

export function RegressionCard({ regression }: { regression: Regression }): JSX.Element {
  const { id, sentence, figure, before, after, locations, examples = [] } = regression;
  return (
    <section class="card regression" aria-labelledby={`regression-${id}`}>
      <h2 id={`regression-${id}`}>{sentence}</h2>
      <Table label="Before and after" headings={HEADINGS}>
        <VersionRow figures={before} />
        <VersionRow figures={after} worse={figure} />
      </Table>
      {locations?.map((location) => (
        <p key={location.query}>
          <Link href={tracesSearchPath(location.query, intervalOf(after), 'all')}>
            {locationText(location)}
          </Link>
        </p>
      ))}
      {locations?.length === 0 && (
        <p class="quiet">The stored traces do not show in which operation.</p>
      )}
      {examples.length > 0 && (
        <p class="examples">
          Examples:
          {examples.map(shortTraceId).map((traceId, at) => (
            <Link key={traceId} href={tracePath(traceId, { q: after.query })}>
              Trace {at + 1}
            </Link>
          ))}
        </p>
      )}
    </section>
  );
}

function VersionRow(props: { figures: VersionFigures; worse?: Regression['figure'] }): JSX.Element {
  const { figures, worse } = props;
  const cell = (name: keyof VersionFigures, text: string, aspect: Aspect): JSX.Element => (
    <td key={name} class={name === worse ? 'number regressed' : 'number'}>
      {figures[name] === 0 ? (
        text
      ) : (
        <Link href={tracesSearchPath(figures.query, intervalOf(figures), aspect)}>{text}</Link>
      )}
    </td>
  );
  return (
    <tr>
      <th scope="row">
        {versionText(figures.version)}{' '}
        <span class="quiet">{formatInterval(intervalOf(figures))}</span>
      </th>
      {cell('calls', figures.calls.toLocaleString('en'), 'all')}
      {cell('errors', errorShareText(figures), 'failed')}
      {cell('p50Us', formatDuration(figures.p50Us), 'all')}
      {cell('p95Us', formatDuration(figures.p95Us), 'slowest')}
      {cell('p99Us', formatDuration(figures.p99Us), 'slowest')}
    </tr>
  );
}

function intervalOf({ startUs, endUs }: VersionFigures): Interval {
  return { startUs, endUs: endUs + 1 };
}
