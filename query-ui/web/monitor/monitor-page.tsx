import type { JSX } from 'preact';
import { clipped, formatCount } from '../../../analysis/format';
import { fetchOperations, fetchServices } from '../api/request';
import { endsNow, useRefresh, useRequest } from '../api/use-request';
import { type Choice, MAX_CHOICES, Picker, Segments } from '../display/fields';
import { operationText, ServiceName } from '../display/names';
import { Failed, Loading, Notice } from '../display/notice';
import { addressWith, type HistoryEntry, navigateWith, useTitle } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { RangePicker } from '../time/range-picker';
import { readRange } from '../time/time-range';
import { CapNotes } from './cap-notes';
import { Charts } from './charts/charts';
import {
  loadMetrics,
  type MonitorData,
  queryOf,
  type Selection,
  sharedRateUnit,
} from './load-metrics';
import { MetricsTable } from './metrics-table';
import { tracesSearchPath } from './trace-searches';
import './monitor.css';

const SPAN_CHOICES: Choice[] = [
  ['requests', 'Requests'],
  ['all', 'All spans'],
];

export function MonitorPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  const selection = readSelection(entry.parameters);
  const { service, operation, range } = selection;
  useTitle(service ? `Monitor of ${service}` : 'Monitor');
  const metrics = useRequest(JSON.stringify(selection), (signal) => loadMetrics(selection, signal));
  const services = useRequest('', fetchServices);
  const operations = useRequest(service, async (signal) =>
    service ? fetchOperations(service, signal) : [],
  );
  useRefresh(metrics, endsNow(range));

  const { value, error, retry } = metrics;
  const listed = value?.listed.series ?? [];
  const countsAll = value?.selection.spans === 'all';
  // The counts may outlast the spans, and know of a new service first.
  const serviceNames = [...listed.map((series) => series.service), ...(services.value ?? [])];
  const operationNames = [
    ...listed.flatMap((series) => (series.service === service ? (series.operation ?? []) : [])),
    ...((!operations.loading && operations.value) || []),
  ];
  return (
    <div class="page monitor-page">
      <h1 class="unseen">Monitor</h1>
      <div class="toolbar">
        <Picker
          name="service"
          label="Service"
          value={service}
          choices={choicesOf('All services', serviceNames)}
          onChange={(chosen) => navigateWith({ service: chosen, operation: '' })}
        />
        {service && (
          <Picker
            name="operation"
            label="Operation"
            value={operation}
            choices={choicesOf('All operations', operationNames)}
            onChange={(chosen) => navigateWith({ operation: chosen })}
          />
        )}
        <RangePicker range={range} onChange={navigateWith} />
        <Segments
          label="What is counted"
          value={selection.spans ?? value?.selection.spans ?? 'requests'}
          choices={SPAN_CHOICES}
          onChange={(spans) => navigateWith({ spans })}
        />
      </div>
      {error && <Failed title="The charts could not be loaded" error={error} retry={retry} />}
      {!error && !value && <Loading>Loading the charts…</Loading>}
      {value && <CapNotes answer={value.listed} />}
      {value && value.charted.series.length > 0 && <Charts data={value} />}
      {value?.charted.series.length === 0 && (
        <Notice title={`No ${countsAll ? 'spans' : 'requests'} in this time range`}>
          <p>
            Choose a longer range{countsAll ? '' : ', or count all spans'}. If nothing was ever
            sent, <Link href={searchPath()}>the search page</Link> shows how to begin.
          </p>
        </Notice>
      )}
      {value && listed.length > 0 && (
        <SeriesTable data={value} sort={entry.parameters.get('sort')} />
      )}
    </div>
  );
}

function readSelection(parameters: URLSearchParams): Selection {
  const service = parameters.get('service') ?? '';
  const spans = parameters.get('spans');
  return {
    service,
    operation: (service && parameters.get('operation')) || '',
    range: readRange(parameters, '1h'),
    spans: spans === 'requests' || spans === 'all' ? spans : undefined,
  };
}

function choicesOf(all: string, names: readonly string[]): Choice[] {
  const sorted = [...new Set(names)]
    .filter(Boolean)
    .slice(0, MAX_CHOICES)
    .sort((a, b) => a.localeCompare(b));
  return [['', all], ...sorted.map((name): Choice => [name, name])];
}

function SeriesTable(props: { data: MonitorData; sort: string | null }): JSX.Element {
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
