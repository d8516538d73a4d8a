import type { Response, Router } from 'express';
import { groupByKey } from '../../analysis/aggregate';
import { toOtlpJson } from '../../proto/otlp/json-encoder';
import { SPAN_KIND_NAMES, type Span, StatusCode } from '../../proto/span';
import type { RateLimitedLog } from '../../service/log';
import { QueryError } from '../service/errors';
import type { QueryService } from '../service/query-service';
import { ApiRouter, damageErrors, type Exchange, errorHandler, noSuchRoute } from './exchange';
import { parseV3Search } from './jaeger-search';
import { UrlParameters } from './parameters';

/**
 * Jaeger's `/api/v3`, which speaks OTLP's JSON. Today's Jaeger UI searches through it. Protobuf's
 * JSON decoders reject unknown fields by default, so only the header reports damage in a success.
 */
export function jaegerV3Routes(service: QueryService, log: RateLimitedLog): Router {
  const api = new ApiRouter(service);
  const get = (path: string, route: (exchange: Exchange) => Promise<object>): void =>
    api.get(path, (exchange) =>
      route({ ...exchange, parameters: inCamelCase(exchange.parameters) }),
    );
  const find = ({ context, parameters }: Exchange): Promise<Span[][]> =>
    service.findTraces(context, parseV3Search(parameters), parameters.flag('query.rawTraces'));

  get('/services', async ({ context }) => {
    const { items, truncated } = await service.services(context);
    return { services: items, truncated };
  });

  get('/operations', async ({ context, parameters }) => {
    const { items, truncated } = await service.operations(context, parameters.required('service'));
    const onlyKind = parameters.text('spanKind');
    // Jaeger's UI rejects an operation with no kind, so those count as internal.
    const byKey = new Map(
      items.map(({ name, kind }) => {
        const spanKind = SPAN_KIND_NAMES[kind] || 'internal';
        return [`${spanKind} ${name}`, { name, spanKind }];
      }),
    );
    const operations = [...byKey.values()].filter(
      ({ spanKind }) => !onlyKind || spanKind === onlyKind,
    );
    return { operations, truncated };
  });

  get('/traces/:id', async ({ context, parameters, request }) => {
    const raw = parameters.flag('rawTraces');
    const [spans] = await service.traces(context, [request.params.id], raw);
    if (spans.length === 0) throw new QueryError(404, 'trace not found');
    return { result: toOtlpJson(spans) };
  });

  get('/traces', async (exchange) => {
    const traces = await find(exchange);
    if (traces.length === 0) throw new QueryError(404, 'No traces found');
    return {
      result: { resourceSpans: traces.flatMap((spans) => toOtlpJson(spans).resourceSpans) },
    };
  });

  get('/trace-summaries', async (exchange) => ({
    summaries: (await find(exchange)).map(summaryOf),
  }));

  return api.router.use(noSuchRoute, errorHandler(log, sendError));
}

function sendError(response: Response, error: Error): void {
  const message = [error.message, ...damageErrors(response).map(({ msg }) => msg)].join('. ');
  response.json({ error: { httpCode: response.statusCode, message } });
}

/** Older versions of Jaeger write the names as `query.service_name`. */
function inCamelCase(parameters: UrlParameters): UrlParameters {
  const renamed = [...parameters].map(([name, value]): [string, string] => [
    name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase()),
    value,
  ]);
  return new UrlParameters(renamed);
}

/** @param spans at least one, all of one trace, in order of start */
function summaryOf(spans: readonly Span[]): object {
  const ids = new Set(spans.map(({ spanId }) => spanId));
  // Spans that name a parent which is not there.
  const orphans = spans.filter(({ parentSpanId }) => parentSpanId !== '' && !ids.has(parentSpanId));
  // Until the root arrives, the earliest span without a parent names the trace.
  const root = spans.find(({ parentSpanId }) => parentSpanId === '') ?? orphans[0] ?? spans[0];
  const countsOf = (some: readonly Span[]) => ({
    spanCount: some.length,
    errorSpanCount: some.filter(({ statusCode }) => statusCode === StatusCode.error).length,
  });
  const services = [...groupByKey(spans, ({ resource }) => resource.serviceName)];
  let endNs = 0n;
  for (const { endTimeNs } of spans) if (endTimeNs > endNs) endNs = endTimeNs;
  return {
    traceId: root.traceId,
    rootServiceName: root.resource.serviceName,
    rootOperationName: root.name,
    minStartTimeUnixNano: String(spans[0].startTimeNs),
    maxEndTimeUnixNano: String(endNs),
    ...countsOf(spans),
    orphanSpanCount: orphans.length,
    services: services
      .map(([name, own]) => ({ name, ...countsOf(own) }))
      .sort((a, b) => (a.name < b.name ? -1 : 1)),
  };
}
