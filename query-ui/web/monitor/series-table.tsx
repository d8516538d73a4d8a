import type { JSX } from 'preact';
import { clipped, formatCount } from '../../../analysis/format';
import { operationText, ServiceName } from '../display/names';
import { addressWith } from '../navigation/history';
import { Link } from '../navigation/link';
import { type MonitorData, queryOf, sharedRateUnit } from './load-metrics';
import { MetricsTable } from './metrics-table';
import { tracesSearchPath } from './trace-searches';

export function SeriesTable(props: { data: MonitorData; sort: string | null }): JSX.Element {
  const { selection, listed } = props.data;
  const { startUs, stepUs, pointCount, seriesLeftOut } = listed;
  const interval = { startUs, endUs: startUs + pointCount * stepUs };
  const title = selection.service ? 'Operation' : 'Service';
  const rows = listed.series.map((series) => ({
    ...series.total,
    series,
    name: series.operation ?? series.service,
  }));
  const cell = ({ series: { service, operation }, name }: (typeof rows)[number]): JSX.Element => (
    <Link href={addressWith({ service, operation })} title={clipped(name)}>
      {selection.service ? operationText(name) : <ServiceName name={name} />}
    </Link>
  );
  return (
    <section>
      <MetricsTable
        label={`${title}s`}
        rows={rows}
        rateUnit={sharedRateUnit(props.data)}
        names={[{ title, sortsBy: ({ name }) => name, cell }]}
        keyOf={({ name }) => name}
        tracesOf={({ series }, aspect) =>
          tracesSearchPath(queryOf(series, selection.spans), interval, aspect)
        }
        sort={props.sort}
        isCurrent={({ series }) => series.operation === selection.operation}
      />
      {seriesLeftOut > 0 && (
        <p class="note">
          Left out: {formatCount(seriesLeftOut, title.toLowerCase())} with fewer calls than these.
        </p>
      )}
    </section>
  );
}
