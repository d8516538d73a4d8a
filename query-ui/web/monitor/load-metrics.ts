import { allOf, anyOf, COUNTED_TERM } from '../../../analysis/graph/edge-queries';
import type { ChartSeries, ChartsAnswer } from '../../../analysis/query-api/answers';
import { apiUrl, requestJson } from '../api/request';
import type { Changes } from '../navigation/history';
import { boundsOf, type TimeRange } from '../time/time-range';
import { type RateUnit, rateUnitOf } from './format-metrics';
import { type Interval, nameTerm } from './trace-searches';

/** Requests are the spans with which a service takes a call or a message. */
type Spans = 'requests' | 'all';

export interface Selection {
  /** Empty for all of them. */
  readonly service: string;
  readonly operation: string;
  readonly range: TimeRange;
  readonly environment: string | undefined;
  /** Until it is chosen: requests if there are any, or else all. */
  readonly spans?: Spans;
}

export interface MonitorData {
  readonly selection: Required<Selection>;
  /** One series; or without a service, those of the busiest. */
  readonly charted: Charted;
  /** The service's operations, or all services. */
  readonly listed: Charted;
}

interface Charted extends ChartsAnswer {
  readonly series: readonly Series[];
}

export interface Series extends ChartSeries {
  readonly service: string;
  /** What it counts. A service that has no requests is shown by all its spans. */
  readonly spans: Spans;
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
export function queryOf({ service, operation, spans }: Series): string {
  return allOf(
    nameTerm('service', service),
    nameTerm('operation', operation),
    spans === 'requests' ? anyOf(REQUEST_KINDS.map((kind) => `kind=${kind}`)) : '',
    COUNTED_TERM,
  );
}

/** The charts and the table below them share it. */
export function sharedRateUnit({ charted, listed }: MonitorData): RateUnit {
  return rateUnitOf([...charted.series, ...listed.series].map(({ total }) => total));
}

export function intervalCharted({ startUs, stepUs, pointCount }: ChartsAnswer): Interval {
  return { startUs, endUs: startUs + pointCount * stepUs };
}

async function load(selection: Required<Selection>, signal: AbortSignal): Promise<MonitorData> {
  const { service, operation, range, spans, environment } = selection;
  const shared = { ...boundsOf(range, Date.now()), service, environment };
  if (service) {
    const [charted, listed] = await Promise.all([
      fetchCharts(spans, { ...shared, operation }, signal),
      fetchCharts(spans, { ...shared, by: 'operation' }, signal),
    ]);
    return { selection, charted, listed };
  }
  let listed = await fetchCharts(spans, shared, signal);
  if (spans === 'requests') listed = await withServicesWithoutRequests(listed, environment, signal);
  return { selection, charted: { ...listed, series: listed.series.slice(0, MAX_CHARTED) }, listed };
}

async function withServicesWithoutRequests(
  requests: Charted,
  environment: string | undefined,
  signal: AbortSignal,
): Promise<Charted> {
  // With none, the whole page counts all spans. Of a list that is cut, nobody can tell who is missing.
  if (requests.series.length === 0 || requests.seriesLeftOut > 0) return requests;
  const { startUs, endUs } = intervalCharted(requests);
  const samePoints = { start: `${startUs}`, end: `${endUs - 1}`, step: `${requests.stepUs}` };
  const all = await fetchCharts('all', { ...samePoints, environment }, signal);
  const known = new Set(requests.series.map(({ service }) => service));
  const series = [...requests.series, ...all.series.filter(({ service }) => !known.has(service))];
  const serviceCount = all.series.length + all.seriesLeftOut;
  return {
    ...requests,
    deploys: all.deploys,
    series,
    seriesLeftOut: Math.max(0, serviceCount - series.length),
  };
}

async function fetchCharts(
  spans: Spans,
  parameters: Changes,
  signal: AbortSignal,
): Promise<Charted> {
  const kinds = spans === 'requests' ? REQUEST_KINDS.map((kind) => `&kind=${kind}`).join('') : '';
  const url = apiUrl('charts', { ...parameters, limit: `${MAX_LISTED}` }) + kinds;
  const answer = await requestJson<Charted>(url, { signal });
  return { ...answer, series: answer.series.map((series) => ({ ...series, spans })) };
}
