import express, { type Request, type Response, type Router } from 'express';
import { toOtlpJson } from '../../../proto/otlp/json-encoder';
import { SPAN_KIND_NAMES, type Span } from '../../../proto/span';
import type { RateLimitedLog } from '../../../service/log';
import { ApiError } from '../api-error';
import { answeringErrors, parametersOf } from '../envelope';
import { flag, required, traceIdOf } from '../parameters';
import type { SourceFor } from '../trace-source';
import { inCamelCase, parseQuery } from './query-parameters';
import { summaryOf } from './summary';

/** Jaeger's `/api/v3`, which speaks OTLP's JSON. Today's Jaeger UI searches through it. */
export function v3Routes(sourceFor: SourceFor, log: RateLimitedLog): Router {
  const router = express.Router();
  const read = (request: Request): URLSearchParams => inCamelCase(parametersOf(request));
  const find = (request: Request, response: Response): Promise<Span[][]> =>
    sourceFor(response).search(parseQuery(read(request)), flag(read(request), 'query.rawTraces'));

  router.get('/services', async (_request, response) => {
    const { items, notice } = await sourceFor(response).services();
    response.json({ services: items, truncated: notice });
  });

  router.get('/operations', async (request, response) => {
    const parameters = read(request);
    const wantedKind = parameters.get('spanKind');
    const { items: all, notice } = await sourceFor(response).operations(
      required(parameters, 'service'),
    );
    // Jaeger's UI refuses an operation with no kind, so those count as internal.
    const byKey = new Map(
      all.map(({ name, kind }) => {
        const spanKind = SPAN_KIND_NAMES[kind] || 'internal';
        return [`${spanKind} ${name}`, { name, spanKind }];
      }),
    );
    response.json({
      operations: [...byKey.values()].filter(
        ({ spanKind }) => !wantedKind || spanKind === wantedKind,
      ),
      truncated: notice,
    });
  });

  router.get('/traces/:id', async (request, response) => {
    const [spans] = await sourceFor(response).byIds(
      [traceIdOf(request.params.id)],
      flag(read(request), 'rawTraces'),
    );
    if (spans.length === 0) throw new ApiError(404, 'trace not found');
    response.json({ result: toOtlpJson(spans) });
  });

  router.get('/traces', async (request, response) => {
    const traces = await find(request, response);
    if (traces.length === 0) throw new ApiError(404, 'No traces found');
    response.json({
      result: { resourceSpans: traces.flatMap((spans) => toOtlpJson(spans).resourceSpans) },
    });
  });

  router.get('/trace-summaries', async (request, response) => {
    response.json({ summaries: (await find(request, response)).map(summaryOf) });
  });

  router.use(() => {
    throw new ApiError(404, 'no such route');
  });

  return router.use(
    answeringErrors(log, (response, httpCode, message) =>
      response.json({ error: { httpCode, message } }),
    ),
  );
}
