import { Router } from 'express';
import { SPAN_KIND_NAMES } from '../../proto/span';
import { SPAN_METRICS_PATH } from '../../service/http/app';
import { BUCKETS_SECONDS, ERROR_EXEMPLAR, type Series, type SeriesTable } from './series-table';

const OPEN_METRICS = 'application/openmetrics-text';
const BUCKET_ENDS = [
  ...BUCKETS_SECONDS.map((end) => (Number.isInteger(end) ? end.toFixed(1) : String(end))),
  '+Inf',
];

/** A path of its own, so that `/metrics` stays small, and in the format that it has had. */
export function spanMetricsRoute(table: () => SeriesTable | undefined): Router {
  return Router().get(SPAN_METRICS_PATH, (request, response) => {
    const series = table()?.collect();
    if (!series) {
      return void response
        .status(404)
        .type('text')
        .end('Span metrics are off. Pass --span-metrics.\n');
    }
    const isOpenMetrics = request.get('accept')?.includes(OPEN_METRICS) ?? false;
    const type = isOpenMetrics ? `${OPEN_METRICS}; version=1.0.0` : 'text/plain; version=0.0.4';
    response.vary('Accept').setHeader('Content-Type', `${type}; charset=utf-8`);
    response.end(formatSeries(series, isOpenMetrics));
  });
}

/** Only OpenMetrics has exemplars. Otherwise this is Prometheus's text format. */
export function formatSeries(all: readonly Series[], isOpenMetrics: boolean): string {
  const lines: string[] = [];
  const labelled = all.map((series) => [series, labelsOf(series)] as const);
  const family = (name: string, type: string, help: string): void => {
    const full = type === 'counter' && !isOpenMetrics ? `${name}_total` : name;
    lines.push(`# HELP ${full} ${help}`, `# TYPE ${full} ${type}`);
  };
  const exemplar = ({ exemplars }: Series, at: number, value?: number): string => {
    const kept = isOpenMetrics && exemplars[at];
    return kept
      ? ` # {trace_id="${kept.traceId}"} ${value ?? kept.seconds} ${kept.atMs / 1000}`
      : '';
  };

  family('spanline_span_calls', 'counter', 'Spans that have arrived.');
  for (const [{ calls }, labels] of labelled)
    lines.push(`spanline_span_calls_total{${labels}} ${calls}`);
  family('spanline_span_errors', 'counter', 'Spans that have failed.');
  for (const [series, labels] of labelled) {
    const example = exemplar(series, ERROR_EXEMPLAR, 1);
    lines.push(`spanline_span_errors_total{${labels}} ${series.errors}${example}`);
  }
  const name = 'spanline_span_duration_seconds';
  family(name, 'histogram', 'Durations of spans.');
  for (const [series, labels] of labelled) {
    let count = 0;
    for (const [at, end] of BUCKET_ENDS.entries()) {
      count += series.buckets[at];
      lines.push(`${name}_bucket{${labels},le="${end}"} ${count}${exemplar(series, at)}`);
    }
    lines.push(
      `${name}_count{${labels}} ${count}`,
      `${name}_sum{${labels}} ${series.totalNs / 1e9}`,
    );
  }
  if (isOpenMetrics) lines.push('# EOF');
  return `${lines.join('\n')}\n`;
}

function labelsOf({ service, environment, operation, kind }: Series): string {
  return Object.entries({ service, environment, operation, kind: SPAN_KIND_NAMES[kind] })
    .filter(([, value]) => value)
    .map(([name, value]) => `${name}="${value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`)
    .join(',');
}
