import type { JSX } from 'preact';
import { fetchOperations, fetchServices } from '../api/query-api';
import { useRequest } from '../api/use-request';
import { type Choice, MAX_CHOICES, Picker, Segments } from '../display/fields';
import { Failed, Loading, Notice } from '../display/notice';
import { addressWith, type Changes, navigate, type Visit } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { useTitle } from '../navigation/use-title';
import { RangePicker } from '../time/range-picker';
import { readRange } from '../time/time-range';
import { Charts } from './charts/charts';
import { loadFigures, type Monitored, type Subject } from './load-figures';
import { SeriesTable } from './series-table';
import { endsNow, useRefresh } from './use-refresh';
import './monitor.css';

const SPAN_CHOICES: Choice[] = [
  ['requests', 'Requests'],
  ['all', 'All spans'],
];

export function MonitorPage({ visit }: { visit: Visit }): JSX.Element {
  const subject = readSubject(visit.parameters);
  const { service, operation, range } = subject;
  useTitle(service ? `Monitor of ${service}` : 'Monitor');
  const figures = useRequest(JSON.stringify(subject), (signal) => loadFigures(subject, signal));
  const services = useRequest('', fetchServices);
  const operations = useRequest(service, async (signal) =>
    service ? fetchOperations(service, signal) : [],
  );
  useRefresh(figures, endsNow(range));

  const { value, error, retry } = figures;
  const listed = value?.listed.series ?? [];
  // The counts may outlast the spans, and know of a new service first.
  const serviceNames = [...listed.map((series) => series.service), ...(services.value ?? [])];
  const operationNames = [
    ...listed.flatMap((series) => (series.service === service ? (series.operation ?? []) : [])),
    ...((!operations.loading && operations.value) || []),
  ];
  const change = (changes: Changes): void => navigate(addressWith(changes));
  return (
    <div class="page monitor-page">
      <h1 class="unseen">Monitor</h1>
      <div class="toolbar">
        <Picker
          name="service"
          label="Service"
          value={service}
          choices={choicesOf('All services', serviceNames)}
          onChange={(chosen) => change({ service: chosen, operation: '' })}
        />
        {service && (
          <Picker
            name="operation"
            label="Operation"
            value={operation}
            choices={choicesOf('All operations', operationNames)}
            onChange={(chosen) => change({ operation: chosen })}
          />
        )}
        <RangePicker range={range} onChange={change} />
        <Segments
          label="What is counted"
          value={subject.spans ?? value?.subject.spans ?? 'requests'}
          choices={SPAN_CHOICES}
          onChange={(spans) => change({ spans })}
        />
      </div>
      {error && <Failed title="The charts could not be loaded" error={error} retry={retry} />}
      {!error && !value && <Loading>Loading the charts…</Loading>}
      {value && <Content monitored={value} sort={visit.parameters.get('sort')} />}
    </div>
  );
}

function Content({ monitored, sort }: { monitored: Monitored; sort: string | null }): JSX.Element {
  const { subject, charted, listed } = monitored;
  return (
    <>
      {charted.series.length > 0 ? (
        <Charts monitored={monitored} />
      ) : (
        <Notice title={`No ${subject.spans === 'all' ? 'spans' : 'requests'} in this time range`}>
          <p>
            Choose a longer range{subject.spans === 'all' ? '' : ', or count all spans'}. If nothing
            was ever sent, <Link href={searchPath()}>the search page</Link> shows how to begin.
          </p>
        </Notice>
      )}
      {listed.series.length > 0 && <SeriesTable monitored={monitored} sort={sort} />}
    </>
  );
}

function readSubject(parameters: URLSearchParams): Subject {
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
