import express, { type ErrorRequestHandler, type Router } from 'express';
import { DecodeError } from '../../proto/decode-error';
import { shortTraceId } from '../../proto/ids';
import { toJsonTrace } from '../../proto/jaeger/json-encoder';
import { decodeOtlpJson } from '../../proto/otlp/json-decoder';
import { SPAN_KIND_NAMES, type Span } from '../../proto/span';
import type { RateLimitedLog } from '../../service/log';
import type { TraceReader } from '../../store/store';
import { ApiError } from './api-error';
import { answeringErrors, type Envelope, parametersOf, send, sendOneTrace } from './envelope';
import { parseSearch } from './jaeger-search';
import { flag, required, traceIdOf } from './parameters';
import type { Names, SourceFor, TraceSource } from './trace-source';
import { transferRoutes } from './transfer/routes';

const NOT_FOUND = 'trace not found';
const MAX_TRANSFORM_BYTES = 16 * 1024 * 1024;

/** Jaeger's `/api`, which its UI and Grafana's Jaeger data source read. */
export function jaegerRoutes(
  reader: TraceReader,
  sourceFor: SourceFor,
  log: RateLimitedLog,
): Router {
  const router = express.Router();

  router.get('/services', async (_request, response) => {
    send(response, listed(await sourceFor(response).services()));
  });

  router.get('/services/:service/operations', async (request, response) => {
    const { items, notice } = await sourceFor(response).operations(request.params.service);
    send(response, listed({ items: [...new Set(items.map(({ name }) => name))], notice }));
  });

  router.get('/operations', async (request, response) => {
    const parameters = parametersOf(request);
    const wantedKind = parameters.get('spanKind');
    const { items, notice } = await sourceFor(response).operations(required(parameters, 'service'));
    const operations = items
      .map(({ name, kind }) => ({ name, spanKind: SPAN_KIND_NAMES[kind] }))
      .filter(({ spanKind }) => !wantedKind || spanKind === wantedKind);
    send(response, listed({ items: operations, notice }));
  });

  router.get('/traces/:id', async (request, response) => {
    const [spans] = await sourceFor(response).byIds(
      [traceIdOf(request.params.id)],
      flag(parametersOf(request), 'raw'),
    );
    if (spans.length === 0) throw new ApiError(404, NOT_FOUND);
    await sendOneTrace(response, spans, flag(parametersOf(request), 'compact'));
  });

  router.get('/traces', async (request, response) => {
    const parameters = parametersOf(request);
    const source = sourceFor(response);
    const raw = flag(parameters, 'raw');
    const traceIds = parameters.getAll('traceID').map(traceIdOf);
    if (traceIds.length > 0) return send(response, await byIds(source, traceIds, raw));
    const traces = await source.search(parseSearch(parameters, (Date.now() + 1) * 1000), raw);
    send(response, { data: traces.map(toJsonTrace) });
  });

  router.post(
    '/transform',
    express.raw({ type: () => true, limit: MAX_TRANSFORM_BYTES }),
    (request, response) => {
      send(response, transform(request.body ?? Buffer.alloc(0)));
    },
  );

  return router.use(transferRoutes(reader), failingInEnvelope(log));
}

/** For the end of `/api`. */
export function noSuchRoute(log: RateLimitedLog): Router {
  return express.Router().use(() => {
    throw new ApiError(404, 'no such route');
  }, failingInEnvelope(log));
}

function failingInEnvelope(log: RateLimitedLog): ErrorRequestHandler {
  return answeringErrors(log, (response, code, msg) =>
    send(response, { data: null, errors: [{ code, msg }] }),
  );
}

async function byIds(source: TraceSource, traceIds: string[], raw: boolean): Promise<Envelope> {
  const traces = await source.byIds(traceIds, raw);
  const errors = traceIds
    .filter((_, index) => traces[index].length === 0)
    .map((traceId) => ({ msg: NOT_FOUND, traceID: shortTraceId(traceId) }));
  const data = traces.filter((spans) => spans.length > 0).map(toJsonTrace);
  return errors.length > 0 ? { data, errors } : { data };
}

/** OTLP's JSON as Jaeger's, neither stored nor adjusted. */
function transform(body: Buffer): Envelope {
  try {
    const { spans, rejectedSpans, rejectionReason } = decodeOtlpJson(body);
    const traces = new Map<string, Span[]>(spans.map(({ traceId }) => [traceId, []]));
    for (const span of spans) traces.get(span.traceId)?.push(span);
    const msg = `${rejectedSpans} of the spans were left out. The first: ${rejectionReason}.`;
    return {
      data: [...traces.values()].map(toJsonTrace),
      errors: rejectedSpans > 0 ? [{ msg }] : undefined,
    };
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw new ApiError(400, `the body must be OTLP JSON, but ${error.message}`);
  }
}

function listed({ items, notice }: Names<unknown>): Envelope {
  return { data: items, total: items.length, errors: notice ? [{ msg: notice }] : undefined };
}
