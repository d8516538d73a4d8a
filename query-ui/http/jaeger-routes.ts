import { promisify } from 'node:util';
import express, { type Response, type Router } from 'express';
import { groupBy } from '../../analysis/aggregate';
import { DecodeError } from '../../proto/decode-error';
import { shortTraceId } from '../../proto/ids';
import { decodeOtlpJson } from '../../proto/otlp/json-decoder';
import { SPAN_KIND_NAMES, type Span } from '../../proto/span';
import { badRequest, QueryError, quoted, traceIdOf } from '../service/errors';
import type { MetricRequest, MetricSeries } from '../service/metrics';
import type { QueryService } from '../service/query-service';
import {
  ApiRouter,
  damageErrors,
  type Envelope,
  type Exchange,
  sendEnvelope,
  sendTraces,
} from './exchange';
import { parseSearch } from './jaeger-search';
import type { UrlParameters } from './parameters';
import { SlowCallerWatch } from './slow-caller';

const NOT_FOUND = 'trace not found';
const MAX_TRANSFORM_BYTES = 16 * 1024 * 1024;
/** Parsed JSON and its spans take about this many times its size. */
const TRANSFORM_GROWTH = 8;
const DAY_MS = 86_400_000;

const receiveBody = promisify(express.raw({ type: () => true, limit: MAX_TRANSFORM_BYTES }));

/** Jaeger's UI knows the metric families by these names. */
const METRIC_FAMILIES = [
  { type: 'latencies', name: 'latencies', help: 'A quantile of the durations, in milliseconds' },
  { type: 'calls', name: 'call_rate', help: 'Calls a second' },
  { type: 'errors', name: 'error_rate', help: 'The share of the calls that failed' },
] as const;

/** Jaeger's `/api`, which its UI and Grafana's Jaeger data source read. */
export function jaegerRoutes(service: QueryService): Router {
  const api = new ApiRouter(service);

  api.get('/services', async (exchange) => {
    const { items, truncated } = await service.services(exchange.context);
    await sendNames(exchange, items, truncated);
  });

  api.get('/services/:service/operations', async (exchange) => {
    const { context, request } = exchange;
    const { items, truncated } = await service.operations(context, request.params.service);
    await sendNames(exchange, [...new Set(items.map(({ name }) => name))], truncated);
  });

  api.get('/operations', async (exchange) => {
    const { context, parameters } = exchange;
    const { items, truncated } = await service.operations(context, parameters.required('service'));
    const onlyKind = parameters.text('spanKind');
    const operations = items
      .map(({ name, kind }) => ({ name, spanKind: SPAN_KIND_NAMES[kind] }))
      .filter(({ spanKind }) => !onlyKind || spanKind === onlyKind);
    await sendNames(exchange, operations, truncated);
  });

  api.get('/traces/:id', async (exchange) => {
    const { context, parameters, request, response } = exchange;
    const traces = await service.traces(context, [request.params.id], parameters.flag('raw'));
    if (traces[0].length === 0) throw new QueryError(404, NOT_FOUND);
    await sendTraces(exchange, traces, { errors: errorsOf(response) }, parameters.flag('compact'));
  });

  api.get('/traces', async (exchange) => {
    const { context, parameters, response } = exchange;
    const raw = parameters.flag('raw');
    const ids = parameters.getAll('traceID').map(traceIdOf);
    const traces = await (ids.length > 0
      ? service.traces(context, ids, raw)
      : service.findTraces(context, parseSearch(parameters, (Date.now() + 1) * 1000), raw));
    const missing = ids
      .filter((_, index) => traces[index].length === 0)
      .map((traceId) => ({ msg: NOT_FOUND, traceID: shortTraceId(traceId) }));
    const found = traces.filter((spans) => spans.length > 0);
    await sendTraces(exchange, found, { errors: errorsOf(response, missing) });
  });

  api.post('/archive/:id', async (exchange) => {
    const { context, request } = exchange;
    if (!(await service.archive(context, request.params.id))) throw new QueryError(404, NOT_FOUND);
    await sendEnvelope(exchange, { data: [], errors: [] });
  });

  api.get('/dependencies', async (exchange) => {
    const { context, parameters } = exchange;
    const endMs = parameters.integer('endTs') ?? Date.now();
    const startMs = endMs - (parameters.positive('lookback') ?? DAY_MS);
    const range = { startUs: startMs * 1000, endUs: endMs * 1000 };
    const request = { service: parameters.text('service'), ...range };
    const { links, warnings } = await service.dependencies(context, request);
    // Grafana discards the data if this answer has `errors`, so only the header reports damage.
    await sendEnvelope(exchange, { data: links, warnings });
  });

  for (const { type, name, help } of METRIC_FAMILIES) {
    api.get(`/metrics/${type}`, async ({ context, parameters }) => {
      const request = metricRequestOf(type, parameters);
      const { series, warnings } = await service.metric(context, request);
      return {
        name: `service_${request.byOperation ? 'operation_' : ''}${name}`,
        type: 'GAUGE',
        help,
        metrics: toJsonMetrics(series, request.byOperation),
        warnings: warnings.length > 0 ? warnings : undefined,
      };
    });
  }

  api.get('/metrics/minstep', (exchange) => sendEnvelope(exchange, { data: 60_000 }));

  api.post('/transform', async (exchange) => {
    const { context, request, response } = exchange;
    const declared = request.get('Content-Encoding') ? undefined : request.get('Content-Length');
    const bytes = Math.min(MAX_TRANSFORM_BYTES, Number(declared ?? MAX_TRANSFORM_BYTES));
    await service.reserveMemory(context, TRANSFORM_GROWTH * bytes);
    const watch = new SlowCallerWatch(context, response);
    const received = receiveBody(request, response);
    request.on('data', watch.noteProgress);
    await watch.waitFor(received);
    const { traces, errors } = transform(request.body ?? Buffer.alloc(0));
    await sendTraces(exchange, traces, { errors });
  });

  return api.router;
}

function errorsOf(response: Response, others: Envelope['errors'] = []): Envelope['errors'] {
  const errors = [...others, ...damageErrors(response)];
  return errors.length > 0 ? errors : undefined;
}

function sendNames(exchange: Exchange, data: unknown[], truncated?: string): Promise<void> {
  const errors = errorsOf(exchange.response, truncated ? [{ msg: truncated }] : []);
  return sendEnvelope(exchange, { data, total: data.length, errors });
}

function metricRequestOf(type: MetricRequest['type'], parameters: UrlParameters): MetricRequest {
  const quantile = type === 'latencies' ? parameters.required('quantile') : '0';
  if (!(Number(quantile) >= 0 && Number(quantile) <= 1)) {
    throw badRequest(`quantile must be from 0 to 1, not ${quoted(quantile)}`);
  }
  parameters.required('service');
  return {
    type,
    quantile: Number(quantile),
    services: parameters.list('service'),
    kinds: parameters.kinds('spanKind'),
    byOperation: parameters.flag('groupByOperation'),
    endMs: parameters.integer('endTs'),
    lookbackMs: parameters.positive('lookback'),
    stepMs: parameters.positive('step'),
    windowMs: parameters.positive('ratePer'),
  };
}

function toJsonMetrics(series: MetricSeries[], byOperation: boolean): object[] {
  // All series have the same times, and formatting a date is slow.
  const timestamps: Record<number, string> = {};
  return series.map(({ service, operation, points }) => ({
    labels: [
      ...(byOperation ? [{ name: 'operation', value: operation }] : []),
      { name: 'service_name', value: service },
    ],
    metricPoints: points.map(({ timeMs, value }) => {
      timestamps[timeMs] ??= new Date(timeMs).toISOString().replace('.000Z', 'Z');
      return { gaugeValue: { doubleValue: value }, timestamp: timestamps[timeMs] };
    }),
  }));
}

/** Converts OTLP's JSON to Jaeger's. Nothing is stored or adjusted. */
function transform(body: Buffer): { traces: Span[][]; errors: Envelope['errors'] } {
  try {
    const { spans, rejectedSpans, rejectionReason } = decodeOtlpJson(body);
    const traces = groupBy(spans, ({ traceId }) => traceId);
    const msg = `${rejectedSpans} of the spans were left out. The first: ${rejectionReason}.`;
    return { traces, errors: rejectedSpans > 0 ? [{ msg }] : undefined };
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw badRequest(`the body must be OTLP JSON, but ${error.message}`);
  }
}
