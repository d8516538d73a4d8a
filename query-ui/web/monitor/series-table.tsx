import type { JSX } from 'preact';
import { clipped, formatCount } from '../../../analysis/format';
import { operationText } from '../display/operation-text';
import { ServiceName } from '../display/service-name';
import { addressWith } from '../navigation/history';
import { Link } from '../navigation/link';
import { FiguresTable } from './figures-table';
import { type Monitored, queryOf, sharedRateUnit } from './load-figures';
import { tracesBehind } from './trace-searches';

export function SeriesTable(props: { monitored: Monitored; sort: string | null }): JSX.Element {
  const { subject, listed } = props.monitored;
  const { startUs, stepUs, pointCount, seriesLeftOut } = listed;
  const stretch = { startUs, endUs: startUs + pointCount * stepUs };
  const title = subject.service ? 'Operation' : 'Service';
  const rows = listed.series.map((series) => ({
    ...series.total,
    series,
    name: series.operation ?? series.service,
  }));
  const cell = ({ series: { service, operation }, name }: (typeof rows)[number]): JSX.Element => (
    <Link href={addressWith({ service, operation })} title={clipped(name)}>
      {subject.service ? operationText(name) : <ServiceName name={name} />}
    </Link>
  );
  return (
    <section>
      <FiguresTable
        label={`${title}s`}
        rows={rows}
        rateUnit={sharedRateUnit(props.monitored)}
        names={[{ title, sortsBy: ({ name }) => name, cell }]}
        keyOf={({ name }) => name}
        tracesOf={({ series }, aspect) =>
          tracesBehind(queryOf(series, subject.spans), stretch, aspect)
        }
        sort={props.sort}
        isCurrent={({ series }) => series.operation === subject.operation}
      />
      {seriesLeftOut > 0 && (
        <p class="note">
          Left out: {formatCount(seriesLeftOut, title.toLowerCase())} with fewer calls than these.
        </p>
      )}
    </section>
  );
}
