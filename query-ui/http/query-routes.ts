import type { Router } from 'express';
import { RANKINGS } from '../../analysis/graph/breakdown-types';
import { splitKeys } from '../../analysis/query-api/group-text';
import { analysisReport, comparisonReport } from '../../analysis/reports';
import type { TagSearch } from '../service/completion';
import { traceIdOf } from '../service/errors';
import type { GroupsRequest } from '../service/groups';
import type { QueryService } from '../service/query-service';
import { ApiRouter, type Exchange, sendEnvelope } from './exchange';
import type { UrlParameters } from './parameters';

/**
 * Spanline's own routes under `/api`. An answer that may be partial has `damaged: true`, and one that
 * did not read all of its parameters lists those.
 */
export function queryRoutes(service: QueryService): Router {
  const api = new ApiRouter(service);
  const get = (path: string, answer: (exchange: Exchange) => Promise<object>): void =>
    api.get(path, async (exchange) => {
      const body = { ...(await answer(exchange)), ...exchange.parameters.ignored() };
      return exchange.context.damage.isDamaged ? { ...body, damaged: true } : body;
    });

  get('/search', ({ context, parameters }) =>
    service.search(context, {
      query: parameters.text('q'),
      environment: parameters.text('environment'),
      sort: parameters.oneOf('sort', 'newest', 'slowest'),
      limit: parameters.integer('limit'),
      cursor: parameters.text('cursor'),
      ...(parameters.text('cursor') ? {} : parameters.timeRange()),
    }),
  );

  get('/search/keys', async ({ context, parameters }) => {
    const { texts, isComplete } = await service.tagKeys(context, tagSearchOf(parameters));
    return { keys: texts, complete: isComplete };
  });

  get('/search/values', async ({ context, parameters }) => {
    const key = parameters.required('key');
    const { texts, isComplete } = await service.tagValues(context, key, tagSearchOf(parameters));
    return { values: texts, complete: isComplete };
  });

  get('/searches', async ({ context }) => service.savedSearches(context));

  get('/complete', ({ context, parameters }) =>
    service.complete(context, {
      query: parameters.text('q') ?? '',
      position: parameters.integer('position'),
      limit: parameters.integer('limit'),
    }),
  );

  get('/traces/:id/analysis', async ({ context, request }) => {
    const { tree, analysis } = await service.analyze(context, request.params.id);
    return analysisReport(tree, analysis);
  });

  get('/traces/:id/matches', async ({ context, parameters, request }) => {
    const traceId = traceIdOf(request.params.id);
    const { spanIds, omittedSpanCount } = await service.matches(
      context,
      traceId,
      parameters.text('q') ?? '',
    );
    return { traceId, spanIds: [...spanIds], omittedSpanCount: omittedSpanCount || undefined };
  });

  get('/compare', async ({ context, parameters }) => {
    const [idA, idB] = [parameters.required('a'), parameters.required('b')];
    const { a, b, comparison } = await service.compare(context, idA, idB);
    return comparisonReport(a, b, comparison);
  });

  get('/explain', ({ context, parameters }) =>
    service.explain(context, {
      query: parameters.text('q'),
      environment: parameters.text('environment'),
      by: parameters.oneOf('by', 'slow', 'failing'),
      threshold: parameters.text('threshold'),
      limit: parameters.integer('limit'),
      ...parameters.timeRange(),
    }),
  );

  get('/regressions', ({ context, parameters }) =>
    service.regressions(context, {
      service: parameters.text('service'),
      environment: parameters.text('environment'),
      version: parameters.text('version'),
      locate: parameters.flag('locate'),
      ...parameters.timeRange(),
    }),
  );

  get('/blocking-functions', ({ context, parameters }) =>
    service.blockingFunctions(context, {
      environment: parameters.text('environment'),
      service: parameters.text('service'),
      limit: parameters.integer('limit'),
      ...parameters.timeRange(),
    }),
  );

  get('/environments', ({ context, parameters }) =>
    service.environments(context, parameters.timeRange()),
  );

  get('/graph', ({ context, parameters }) =>
    service.graph(context, {
      service: parameters.text('service'),
      environment: parameters.text('environment'),
      ...parameters.timeRange(),
    }),
  );

  get('/charts', ({ context, parameters }) =>
    service.charts(context, {
      query: parameters.text('q'),
      environment: parameters.text('environment'),
      by: parameters.list('by') && splitKeys(parameters.getAll('by')),
      rank: parameters.oneOf('rank', ...RANKINGS),
      services: parameters.list('service'),
      operation: parameters.text('operation'),
      kinds: parameters.kinds('kind'),
      stepUs: parameters.positive('step'),
      limit: parameters.positive('limit'),
      ...parameters.timeRange(),
    }),
  );

  get('/overview', ({ context, parameters }) =>
    service.overview(context, {
      environment: parameters.text('environment'),
      limit: parameters.integer('limit'),
      ...parameters.timeRange(),
    }),
  );

  get('/errors', ({ context, parameters }) => service.errors(context, groupsRequestOf(parameters)));

  get('/queries', ({ context, parameters }) =>
    service.queries(context, groupsRequestOf(parameters)),
  );

  get('/archive', ({ context, parameters }) =>
    service.listArchive(context, {
      limit: parameters.integer('limit'),
      cursor: parameters.text('cursor'),
    }),
  );

  get('/archive/:id', async ({ context, request }) => {
    const traceId = traceIdOf(request.params.id);
    return { traceId, archived: await service.isArchived(context, traceId) };
  });

  api.delete('/archive/:id', async ({ context, parameters, request }) => {
    const traceId = traceIdOf(request.params.id);
    await service.unarchive(context, traceId, parameters.flag('force'));
    return { traceId, archived: false, ...parameters.ignored() };
  });

  get('/alerts', ({ context, parameters, response }) => {
    response.set('Cache-Control', 'no-store');
    return service.alerts(context, { environment: parameters.text('environment') });
  });

  api.post('/alerts/test', async ({ context, parameters }) => ({
    ...(await service.testAlert(context, parameters.required('rule'))),
    ...parameters.ignored(),
  }));

  get('/status', ({ context, response }) => {
    response.set('Cache-Control', 'no-store');
    return service.status(context);
  });

  api.get('/links', (exchange) => {
    const links = service.links(exchange.context);
    const ignored = exchange.parameters.ignored('prettyPrint');
    return sendEnvelope(exchange, { data: links, total: links.length, ...ignored });
  });

  return api.router;
}

function groupsRequestOf(parameters: UrlParameters): GroupsRequest {
  return {
    environment: parameters.text('environment'),
    services: parameters.list('service'),
    id: parameters.text('id'),
    limit: parameters.integer('limit'),
    ...parameters.timeRange(),
  };
}

function tagSearchOf(parameters: UrlParameters): TagSearch {
  return {
    prefix: parameters.text('prefix'),
    service: parameters.text('service'),
    limit: parameters.integer('limit'),
  };
}
