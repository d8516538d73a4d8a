import express, { type Router } from 'express';
import { analyze } from '../../analysis/analyze';
import { compareTraces } from '../../analysis/compare/compare';
import { analysisReport, comparisonReport } from '../../analysis/reports';
import { buildTree } from '../../analysis/tree';
import { shortTraceId } from '../../proto/ids';
import type { Span } from '../../proto/span';
import { type Condition, meets } from '../../query-language/evaluate';
import { parseQuery } from '../../query-language/parse';
import { traceFactsOf } from '../../query-language/trace-facts';
import { ApiError } from './api-error';
import { parametersOf } from './envelope';
import { required, traceIdOf } from './parameters';
import type { SourceFor, TraceSource } from './trace-source';

/** Questions about one trace or two, as `/api/traces/ID` shows them. */
export function analysisRoutes(sourceFor: SourceFor): Router {
  const router = express.Router();

  router.get('/traces/:id/analysis', async (request, response) => {
    const tree = buildTree(await spansOf(sourceFor(response), traceIdOf(request.params.id)));
    response.json(analysisReport(tree, analyze(tree)));
  });

  router.get('/traces/:id/matches', async (request, response) => {
    const traceId = traceIdOf(request.params.id);
    const condition = parseQuery(parametersOf(request).get('q') ?? '');
    const spans = await spansOf(sourceFor(response), traceId);
    response.json({ traceId, spanIds: [...idsMeeting(spans, condition)] });
  });

  router.get('/compare', async (request, response) => {
    const [idA, idB] = ['a', 'b'].map((name) => traceIdOf(required(parametersOf(request), name)));
    const source = sourceFor(response);
    // One read each, so that any two traces that can be shown can be compared.
    const a = buildTree(await spansOf(source, idA));
    const b = buildTree(await spansOf(source, idB));
    response.json(comparisonReport(a, b, compareTraces(a, b)));
  });

  return router;
}

async function spansOf(source: TraceSource, traceId: string): Promise<Span[]> {
  const [spans] = await source.byIds([traceId], false);
  if (spans.length === 0) throw new ApiError(404, `trace ${shortTraceId(traceId)} not found`);
  return spans;
}

export function idsMeeting(spans: readonly Span[], condition: Condition): Set<string> {
  const facts = traceFactsOf(spans);
  return new Set(spans.filter((span) => meets(span, condition, facts)).map(({ spanId }) => spanId));
}
