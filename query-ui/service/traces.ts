import { type AdjusterSettings, adjust } from '../../analysis/adjusters';
import type { Span } from '../../proto/span';
import type { Condition } from '../../query-language/condition';
import { meets, type TraceSearch } from '../../query-language/evaluate';
import { traceFactsOf } from '../../query-language/trace-facts';
import type { LimitedReadOptions, TraceReader } from '../../store/store';
import { type RequestContext, readOptions } from './request-context';

export interface QuerySettings extends AdjusterSettings {
  readonly timeoutMs: number;
  /** The most spans in one answer. */
  readonly maxSpans: number;
  /** The most services or operations in one answer. */
  readonly maxNames: number;
}

/** What the code behind a method of the query service works with, for one request. */
export interface QueryScope {
  readonly context: RequestContext;
  readonly reader: TraceReader;
  readonly settings: QuerySettings;
}

export interface NameList<Item> {
  readonly items: Item[];
  /** A message for the caller, if the list was truncated. */
  readonly truncated: string | undefined;
}

export async function readNames<Item>(
  { context, settings: { maxNames } }: QueryScope,
  read: (options: LimitedReadOptions) => Promise<Item[]>,
): Promise<NameList<Item>> {
  const items = await read({ ...readOptions(context), limit: maxNames + 1 });
  if (items.length <= maxNames) return { items, truncated: undefined };
  const truncated = `only the first ${maxNames} are listed; raise --max-result-names`;
  return { items: items.slice(0, maxNames), truncated };
}

export async function readTraces(
  { context, reader, settings }: QueryScope,
  traceIds: readonly string[],
  raw: boolean,
): Promise<Span[][]> {
  const options = { ...readOptions(context), limit: settings.maxSpans };
  const traces = await reader.traces(traceIds, options);
  return traces.map((spans) => (raw ? spans.sort(byStart) : adjust(spans, settings)));
}

export async function findTraces(
  scope: QueryScope,
  search: TraceSearch,
  raw: boolean,
): Promise<Span[][]> {
  const traceIds = await scope.reader.search(search, readOptions(scope.context));
  const traces = await readTraces(scope, traceIds, raw);
  // The store sorts by the matching span's start, but a list shows the trace's start.
  return traces.filter((spans) => spans.length > 0).sort((a, b) => byStart(b[0], a[0]));
}

export function matchingSpanIds(spans: readonly Span[], condition: Condition): Set<string> {
  const facts = traceFactsOf(spans);
  return new Set(spans.filter((span) => meets(span, condition, facts)).map(({ spanId }) => spanId));
}

function byStart(a: Span, b: Span): number {
  return Number(a.startTimeNs - b.startTimeNs);
}
