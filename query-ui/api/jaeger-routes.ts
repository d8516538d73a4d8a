import express, { type NextFunction, type Request, type Response, type Router } from 'express';
import { shortTraceId } from '../../proto/ids';
import { toJsonTrace } from '../../proto/jaeger/json-encoder';
import type { JsonTrace } from '../../proto/jaeger/json-types';
import { SPAN_KIND_NAMES, type Span } from '../../proto/span';
import type { SparingLog } from '../../service/log';
import type { TraceReader } from '../../store/store';
import { ApiError } from './api-error';
import { parseSearch, required, traceIdOf } from './search-parameters';

interface Envelope {
  data: unknown[] | null;
  total?: number;
  errors?: { code?: number; msg: string; traceID?: string }[];
}

const NOT_FOUND = 'trace not found';

/** Jaeger's `/api`, which its UI and Grafana's Jaeger data source read. */
export function jaegerRoutes(reader: TraceReader, log: SparingLog): Router {
  const router = express.Router();

  router.get('/services', async (request, response) => {
    send(request, response, counted(await reader.services()));
  });

  router.get('/services/:service/operations', async (request, response) => {
    const operations = await reader.operations(request.params.service);
    send(request, response, counted([...new Set(operations.map(({ name }) => name))]));
  });

  router.get('/operations', async (request, response) => {
    const parameters = parametersOf(request);
    const wantedKind = parameters.get('spanKind');
    const operations = (await reader.operations(required(parameters, 'service')))
      .map(({ name, kind }) => ({ name, spanKind: SPAN_KIND_NAMES[kind] }))
      .filter(({ spanKind }) => !wantedKind || spanKind === wantedKind);
    send(request, response, counted(operations));
  });

  router.get('/traces/:id', async (request, response) => {
    const [spans] = await reader.traces([traceIdOf(request.params.id)]);
    if (spans.length === 0) throw new ApiError(404, NOT_FOUND);
    send(request, response, { data: [present(spans)] });
  });

  router.get('/traces', async (request, response) => {
    const parameters = parametersOf(request);
    const traceIds = parameters.getAll('traceID').map(traceIdOf);
    const envelope = traceIds.length > 0 ? byIds(reader, traceIds) : search(reader, parameters);
    send(request, response, await envelope);
  });

  router.use(() => {
    throw new ApiError(404, 'no such route');
  });

  router.use(
    (error: Error & { status?: number }, request: Request, response: Response, _: NextFunction) => {
      const code = error.status ?? 500;
      if (code >= 500) log.warn('A query failed', { reason: error.message });
      send(request, response.status(code), { data: null, errors: [{ code, msg: error.message }] });
    },
  );

  return router;
}

async function byIds(reader: TraceReader, traceIds: string[]): Promise<Envelope> {
  const traces = await reader.traces(traceIds);
  const errors = traceIds
    .filter((_, index) => traces[index].length === 0)
    .map((traceId) => ({ msg: NOT_FOUND, traceID: shortTraceId(traceId) }));
  const data = traces.filter((spans) => spans.length > 0).map(present);
  return errors.length > 0 ? { data, errors } : { data };
}

/** The store picks by the matching span's start. The list shows the trace's, so it goes by that. */
async function search(reader: TraceReader, parameters: URLSearchParams): Promise<Envelope> {
  const traceIds = await reader.search(parseSearch(parameters, (Date.now() + 1) * 1000));
  const data = (await reader.traces(traceIds)).filter((spans) => spans.length > 0).map(present);
  return { data: data.sort((a, b) => b.spans[0].startTime - a.spans[0].startTime) };
}

function present(spans: Span[]): JsonTrace {
  return toJsonTrace(spans.sort((a, b) => Number(a.startTimeNs - b.startTimeNs)));
}

function counted(data: unknown[]): Envelope {
  return { data, total: data.length };
}

function parametersOf(request: Request): URLSearchParams {
  const mark = request.url.indexOf('?');
  return new URLSearchParams(mark < 0 ? '' : request.url.slice(mark));
}

function send(request: Request, response: Response, { data, total = 0, errors }: Envelope): void {
  const pretty = !['', 'false', null].includes(parametersOf(request).get('prettyPrint'));
  const envelope = { data, total, limit: 0, offset: 0, errors: errors ?? null };
  response.type('json').send(JSON.stringify(envelope, null, pretty ? 4 : 0));
}
