import type { JSX } from 'preact';
import { clipped, formatCount } from '../../../analysis/format';
import { environmentNotes } from '../../../analysis/graph/cap-notes';
import { fetchOperations, fetchServices } from '../api/request';
import { useRequest } from '../api/use-request';
import { type Choice, MAX_CHOICES, Picker, Segments } from '../display/fields';
import { operationText, ServiceName } from '../display/names';
import { Notice, RequestProgress } from '../display/notice';
import { useEnvironment } from '../navigation/environment';
import { addressWith, type HistoryEntry, navigateWith, useTitle } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { RangePicker } from '../time/range-picker';
import { readRange, refreshMsOf } from '../time/time-range';
import { BlockingFunctions } from './blocking-functions';
import { Charts } from './charts/charts';
import { CountNotes, UncountedEnvironment } from './count-notes';
import {
  intervalCharted,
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
  const selection = { ...readSelection(entry.parameters), environment: useEnvironment() };
  const { service, operation, range } = selection;
  useTitle(service ? `Monitor of ${service}` : 'Monitor');
  const metrics = useRequest(
    JSON.stringify(selection),
    (signal) => loadMetrics(selection, signal),
    () => refreshMsOf(range),
  );
  const services = useRequest('', fetchServices);
  const operations = useRequest(service, async (signal) =>
    service ? fetchOperations(service, signal) : [],
  );

  const { value } = metrics;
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
      <RequestProgress request={metrics} subject="charts" />
      {value && (
        <CountNotes
          caps={value.listed}
          notes={environmentNotes(value.listed.environmentGaps)}
          asked={value.selection.range}
          counted={intervalCharted(value.listed)}
        />
      )}
      {value && value.charted.series.length > 0 && <Charts data={value} />}
      {value?.charted.series.length === 0 && value.listed.environmentGaps && (
        <UncountedEnvironment />
      )}
      {value?.charted.series.length === 0 && !value.listed.environmentGaps && (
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
      <BlockingFunctions service={service} range={range} />
    </div>
  );
}

function readSelection(parameters: URLSearchParams): Omit<Selection, 'environment'> {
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
  const { seriesLeftOut } = listed;
  const title = selection.service ? 'Operation' : 'Service';
  const rows = listed.series.map((series) => ({
    ...series.total,
    series,
    name: series.operation ?? series.service,
  }));
  const cell = ({ series, name }: (typeof rows)[number]): JSX.Element => {
    const { service, operation, spans } = series;
    const isOdd = spans !== selection.spans;
    return (
      <Link
        href={addressWith({ service, operation, ...(isOdd && { spans: '' }) })}
        title={clipped(name)}
      >
        {selection.service ? operationText(name) : <ServiceName name={name} />}
        {isOdd && <span class="quiet"> (all spans)</span>}
      </Link>
    );
  };
  return (
    <section>
      <MetricsTable
        label={`${title}s`}
        rows={rows}
        rateUnit={sharedRateUnit(props.data)}
        names={[{ title, sortsBy: ({ name }) => name, cell }]}
        keyOf={({ name }) => name}
        tracesOf={({ series }, aspect) =>
          tracesSearchPath(queryOf(series), intervalCharted(listed), aspect)
        }
        sort={props.sort}
        isCurrent={({ series }) => series.operation === selection.operation}
      />
      {listed.series.some(({ spans }) => spans !== selection.spans) && (
        <p class="note">
          A service that has no requests, which are spans of the kind server or consumer, is counted
          by all its spans.
        </p>
      )}
      {seriesLeftOut > 0 && (
        <p class="note">
          Left out: {formatCount(seriesLeftOut, title.toLowerCase())} with fewer calls than these.
        </p>
      )}
    </section>
  );
}
