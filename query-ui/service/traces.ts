import { adjust } from '../../analysis/adjusters';
import { byStart } from '../../analysis/adjusters/span-lists';
import type { Span } from '../../proto/span';
import type { Condition } from '../../query-language/condition';
import { meets, type TraceSearch } from '../../query-language/evaluate';
import { traceFactsOf } from '../../query-language/trace-facts';
import type { LimitedReadOptions } from '../../store/store';
import { badRequest, traceIdOf } from './errors';
import type { QueryScope, TimeRange } from './request-context';

export interface NameList<Item> {
  readonly items: Item[];
  /** A message for the caller, if the list was truncated. */
  readonly truncated: string | undefined;
}

export async function readNames<Item>(
  { options, settings: { maxNames } }: QueryScope,
  read: (options: LimitedReadOptions) => Promise<Item[]>,
): Promise<NameList<Item>> {
  const items = await read({ ...options, limit: maxNames + 1 });
  if (items.length <= maxNames) return { items, truncated: undefined };
  const truncated = `only the first ${maxNames} are listed; raise --max-result-names`;
  return { items: items.slice(0, maxNames), truncated };
}

export async function readTraces(
  { reader, options, settings }: QueryScope,
  traceIds: readonly string[],
  raw: boolean,
): Promise<Span[][]> {
  const traces = await reader.traces(traceIds, { ...options, limit: settings.maxSpans });
  return traces.map((spans) => (raw ? spans.sort(byStart) : adjust(spans, settings)));
}

export async function findTraces(
  scope: QueryScope,
  search: TraceSearch,
  raw: boolean,
): Promise<Span[][]> {
  const traceIds = await scope.reader.search(search, scope.options);
  const traces = await readTraces(scope, traceIds, raw);
  // The store sorts by the matching span's start, but a list shows the trace's start.
  return traces.filter((spans) => spans.length > 0).sort((a, b) => byStart(b[0], a[0]));
}

export function matchingSpanIds(spans: readonly Span[], condition: Condition): Set<string> {
  const facts = traceFactsOf(spans);
  return new Set(spans.filter((span) => meets(span, condition, facts)).map(({ spanId }) => spanId));
}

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
    return spansOfTraces(scope, [distinctIds]);
  }
  const { reader, context } = scope;
  if (!byTrace && !isFiltered) return reader.scanSpans(context.damage.report);
  const where: Condition = name ? { type: 'service', name } : { type: 'all', of: [] };
  const filter = { where, fromUs: startUs ?? 0, toUs: endUs ?? Number.MAX_SAFE_INTEGER };
  return spansOfTraces(scope, reader.scanTraceIds(filter, context.damage.report));
}

async function* spansOfTraces(
  { reader, options }: QueryScope,
  pages: AsyncIterable<string[]> | Iterable<string[]>,
): AsyncGenerator<Span[]> {
  for await (const traceIds of pages) {
    for (let start = 0; start < traceIds.length; start += TRACES_PER_READ) {
      const batch = traceIds.slice(start, start + TRACES_PER_READ);
      yield (await reader.traces(batch, options)).flat();
    }
  }
}
