import type { Span } from '../../proto/span';
import type { Condition } from '../../query-language/condition';
import { badRequest, traceIdOf } from './errors';
import { readOptions } from './request-context';
import type { TimeRange } from './search';
import type { QueryScope } from './traces';

const TRACES_PER_READ = 64;

/** With no ids and no filter, it exports everything. */
export interface ExportRequest extends TimeRange {
  readonly traceIds?: readonly string[];
  readonly service?: string;
  /** Keeps each trace's spans together in an export of everything. The store's order is faster. */
  readonly byTrace?: boolean;
}

/** Pages of raw spans. An invalid request throws at once, before the first page is read. */
export function exportedSpans(scope: QueryScope, request: ExportRequest): AsyncIterable<Span[]> {
  const { traceIds = [], service: name, startUs, endUs, byTrace } = request;
  const isFiltered = Boolean(name) || startUs !== undefined || endUs !== undefined;
  if (traceIds.length > 0) {
    const distinctIds = [...new Set(traceIds.map(traceIdOf))];
    if (isFiltered) throw badRequest('traceID cannot be given with service, start or end');
    return wholeTraces(scope, [distinctIds]);
  }
  const { reader, context } = scope;
  if (!byTrace && !isFiltered) return reader.scanSpans(context.damage.report);
  const where: Condition = name ? { type: 'service', name } : { type: 'all', of: [] };
  const filter = { where, fromUs: startUs ?? 0, toUs: endUs ?? Number.MAX_SAFE_INTEGER };
  return wholeTraces(scope, reader.scanTraceIds(filter, context.damage.report));
}

async function* wholeTraces(
  { context, reader }: QueryScope,
  pages: AsyncIterable<string[]> | Iterable<string[]>,
): AsyncGenerator<Span[]> {
  for await (const traceIds of pages) {
    for (let start = 0; start < traceIds.length; start += TRACES_PER_READ) {
      const batch = traceIds.slice(start, start + TRACES_PER_READ);
      yield (await reader.traces(batch, readOptions(context))).flat();
    }
  }
}
