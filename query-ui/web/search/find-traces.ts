import { summarize, type TraceSummary } from '../../analysis/summary';
import { buildTree } from '../../analysis/tree';
import { fetchTraces } from '../api/query-api';
import { apiParameters, type SearchQuery } from './search-query';

/** Jaeger's API searches one service at a time, so "all services" costs a request for each. */
export const MAX_SERVICES_AT_ONCE = 20;

/** The newest traces that match in any of `services`. */
export async function findTraces(
  query: SearchQuery,
  services: readonly string[],
  signal: AbortSignal,
): Promise<TraceSummary[]> {
  const nowMs = Date.now();
  const pages = await Promise.all(
    services.map((service) => fetchTraces(apiParameters({ ...query, service }, nowMs), signal)),
  );
  const distinct = new Map(pages.flat().map((trace) => [trace.traceID, trace]));
  return [...distinct.values()]
    .map((trace) => summarize(buildTree(trace)))
    .sort((a, b) => b.startUs - a.startUs)
    .slice(0, Number(query.limit) || undefined);
}
