import type { ChartSeries, ChartsAnswer } from '../../../analysis/query-api/answers';
import { apiUrl, requestJson } from '../api/request';
import type { Changes } from '../navigation/history';
import { boundsOf, type TimeRange } from '../time/time-range';
import { type RateUnit, rateUnitOf } from './format-metrics';
import { allOf, anyOf, nameTerm } from './trace-searches';

/** Requests are the spans with which a service takes a call or a message. */
type Spans = 'requests' | 'all';

export interface Selection {
  /** Empty for all of them. */
  readonly service: string;
  readonly operation: string;
  readonly range: TimeRange;
  /** Until it is chosen: requests if there are any, or else all. */
  readonly spans?: Spans;
}

export interface MonitorData {
  readonly selection: Required<Selection>;
  /** One series; or without a service, those of the busiest. */
  readonly charted: ChartsAnswer;
  /** The service's operations, or all services. */
  readonly listed: ChartsAnswer;
}

const REQUEST_KINDS = ['server', 'consumer'];
const MAX_CHARTED = 6;
const MAX_LISTED = 200;

export async function loadMetrics(selection: Selection, signal: AbortSignal): Promise<MonitorData> {
  const first = await load({ ...selection, spans: selection.spans ?? 'requests' }, signal);
  if (selection.spans || first.charted.series.length > 0) return first;
  // Many tracers give their spans no kind, and a link may name an inner operation.
  const all = await load({ ...selection, spans: 'all' }, signal);
  return all.charted.series.length > 0 ? all : first;
}

/** The search for the spans that a series has counted. */
export function queryOf({ service, operation }: ChartSeries, spans: Spans): string {
  return allOf(
    nameTerm('service', service),
    nameTerm('operation', operation),
    spans === 'requests' ? anyOf(...REQUEST_KINDS.map((kind) => `kind=${kind}`)) : '',
  );
}

/** The charts and the table below them share it. */
export function sharedRateUnit({ charted, listed }: MonitorData): RateUnit {
  return rateUnitOf([...charted.series, ...listed.series].map(({ total }) => total));
}

async function load(selection: Required<Selection>, signal: AbortSignal): Promise<MonitorData> {
  const { service, operation, range, spans } = selection;
  const kinds = spans === 'requests' ? REQUEST_KINDS.map((kind) => `&kind=${kind}`).join('') : '';
  const shared = { ...boundsOf(range, Date.now()), service, limit: String(MAX_LISTED) };
  const fetchCharts = (parameters: Changes): Promise<ChartsAnswer> =>
    requestJson(apiUrl('charts', { ...shared, ...parameters }) + kinds, { signal });

  if (service) {
    const [charted, listed] = await Promise.all([
      fetchCharts({ operation }),
      fetchCharts({ by: 'operation' }),
    ]);
    return { selection, charted, listed };
  }
  const listed = await fetchCharts({});
  return { selection, charted: { ...listed, series: listed.series.slice(0, MAX_CHARTED) }, listed };
}
