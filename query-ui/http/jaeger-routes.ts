import { Readable } from 'node:stream';
import express, { type Response, type Router } from 'express';
import { groupBy } from '../../analysis/aggregate';
import { DecodeError } from '../../proto/decode-error';
import { shortTraceId } from '../../proto/ids';
import { jsonTracePieces, SPANS_PER_PIECE, toJsonTrace } from '../../proto/jaeger/json-encoder';
import { decodeOtlpJson } from '../../proto/otlp/json-decoder';
import { SPAN_KIND_NAMES, type Span } from '../../proto/span';
import { badRequest, QueryError, quoted, traceIdOf } from '../service/errors';
import type { MetricRequest, MetricSeries } from '../service/metrics';
import type { QueryService } from '../service/query-service';
import {
  ApiRouter,
  damageErrors,
  type Envelope,
  isPretty,
  sendEnvelope,
  sendStream,
} from './exchange';
import { parseSearch } from './jaeger-search';
import type { UrlParameters } from './parameters';

const NOT_FOUND = 'trace not found';
const MAX_TRANSFORM_BYTES = 16 * 1024 * 1024;
const DAY_MS = 86_400_000;

/** Jaeger's UI knows the metric families by these names. */
const METRIC_FAMILIES = [
  { type: 'latencies', name: 'latencies', help: 'A quantile of the durations, in milliseconds' },
  { type: 'calls', name: 'call_rate', help: 'Calls a second' },
  { type: 'errors', name: 'error_rate', help: 'The share of the calls that failed' },
] as const;

/** Jaeger's `/api`, which its UI and Grafana's Jaeger data source read. */
export function jaegerRoutes(service: QueryService): Router {
  const api = new ApiRouter(service);

  api.get('/services', async ({ context, response }) => {
    const { items, truncated } = await service.services(context);
    sendNames(response, items, truncated);
  });

  api.get('/services/:service/operations', async ({ context, request, response }) => {
    const { items, truncated } = await service.operations(context, request.params.service);
    sendNames(response, [...new Set(items.map(({ name }) => name))], truncated);
  });

  api.get('/operations', async ({ context, parameters, response }) => {
    const { items, truncated } = await service.operations(context, parameters.required('service'));
    const onlyKind = parameters.text('spanKind');
    const operations = items
      .map(({ name, kind }) => ({ name, spanKind: SPAN_KIND_NAMES[kind] }))
      .filter(({ spanKind }) => !onlyKind || spanKind === onlyKind);
    sendNames(response, operations, truncated);
  });

  api.get('/traces/:id', async ({ context, parameters, request, response }) => {
    const [spans] = await service.traces(context, [request.params.id], parameters.flag('raw'));
    if (spans.length === 0) throw new QueryError(404, NOT_FOUND);
    await sendOneTrace(response, spans, parameters.flag('compact'));
  });

  api.get('/traces', async ({ context, parameters, response }) => {
    const raw = parameters.flag('raw');
    const ids = parameters.getAll('traceID').map(traceIdOf);
    const traces = await (ids.length > 0
      ? service.traces(context, ids, raw)
      : service.findTraces(context, parseSearch(parameters, (Date.now() + 1) * 1000), raw));
    const errors = ids
      .filter((_, index) => traces[index].length === 0)
      .map((traceId) => ({ msg: NOT_FOUND, traceID: shortTraceId(traceId) }));
    send(response, { data: traces.filter((spans) => spans.length > 0).map(toJsonTrace), errors });
  });

  api.post('/archive/:id', async ({ context, request, response }) => {
    if (!(await service.archive(context, request.params.id))) throw new QueryError(404, NOT_FOUND);
    sendEnvelope(response, { data: [], errors: [] });
  });

  api.get('/dependencies', async ({ context, parameters, response }) => {
    const endMs = parameters.integer('endTs') ?? Date.now();
    const startMs = endMs - (parameters.positive('lookback') ?? DAY_MS);
    const range = { startUs: startMs * 1000, endUs: endMs * 1000 };
    const request = { service: parameters.text('service'), ...range };
    // Grafana discards the data if this answer has `errors`, so only the header reports damage.
    sendEnvelope(response, { data: await service.dependencies(context, request) });
  });

  for (const { type, name, help } of METRIC_FAMILIES) {
    api.get(`/metrics/${type}`, async ({ context, parameters }) => {
      const request = metricRequestOf(type, parameters);
      const series = await service.metric(context, request);
      return {
        name: `service_${request.byOperation ? 'operation_' : ''}${name}`,
        type: 'GAUGE',
        help,
        metrics: toJsonMetrics(series, request.byOperation),
      };
    });
  }

  api.get('/metrics/minstep', ({ response }) => send(response, { data: 60_000 }));

  const rawBody = express.raw({ type: () => true, limit: MAX_TRANSFORM_BYTES });
  return api.router.post('/transform', rawBody, (request, response) =>
    send(response, transform(request.body ?? Buffer.alloc(0))),
  );
}

function send(response: Response, envelope: Envelope): void {
  const errors = [...(envelope.errors ?? []), ...damageErrors(response)];
  sendEnvelope(response, { ...envelope, errors: errors.length > 0 ? errors : undefined });
}

function sendNames(response: Response, data: unknown[], truncated: string | undefined): void {
  send(response, { data, total: data.length, errors: truncated ? [{ msg: truncated }] : [] });
}

/** A large trace is streamed, so that the caller reads while the rest is being encoded. */
async function sendOneTrace(response: Response, spans: Span[], isCompact: boolean): Promise<void> {
  if (!isCompact && (spans.length <= SPANS_PER_PIECE || isPretty(response))) {
    return send(response, { data: [toJsonTrace(spans)] });
  }
  const errors = damageErrors(response);
  function* pieces(): Generator<string> {
    yield '{"data":[';
    yield* jsonTracePieces(spans, isCompact);
    yield `],"total":0,"limit":0,"offset":0,"errors":${JSON.stringify(errors[0] ? errors : null)}}`;
  }
  await sendStream(response.type('json'), Readable.from(pieces()));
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
function transform(body: Buffer): Envelope {
  try {
    const { spans, rejectedSpans, rejectionReason } = decodeOtlpJson(body);
    const traces = groupBy(spans, ({ traceId }) => traceId);
    const msg = `${rejectedSpans} of the spans were left out. The first: ${rejectionReason}.`;
    return { data: traces.map(toJsonTrace), errors: rejectedSpans > 0 ? [{ msg }] : [] };
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw badRequest(`the body must be OTLP JSON, but ${error.message}`);
  }
}
