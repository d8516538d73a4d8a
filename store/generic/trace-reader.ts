import { MINUTE_US } from '../../analysis/graph/chart-types';
import type { Span } from '../../proto/span';
import { type Condition, needsWholeTrace } from '../../query-language/condition';
import { ANY_SPAN, hasTag, meets, passes, type SpanFilter } from '../../query-language/evaluate';
import type { StoreBackend, StoreCore } from '../core';
import type { TraceArchive } from '../store';
import {
  type ReadOptions,
  StoreError,
  type TagRequest,
  type TagTexts,
  type TraceReader,
} from '../store';
import { breakdownOfTraces } from './breakdown';
import { chartReaderOver } from './charts';
import { groupReaderOver } from './groups';
import { traceIdsOf } from './paging';
import { TagTextCollector } from './results';
import { newMatches, scanTraces, searchPage, summarize } from './search';

const MAX_PAGE_SPANS = 1024;
/** Tag suggestions come from the newest traces, up to about this many spans. */
const TAG_SAMPLE_SPANS = 16_000;
/** Each of so many services then adds its newest traces, however old those are. */
const TAG_SAMPLE_SERVICES = 200;

const NO_ARCHIVE: TraceArchive = {
  archive: () => Promise.reject(new StoreError('This store has no archive.')),
  unarchive: async () => false,
  isArchived: async () => false,
  hasExpiredSpans: async () => false,
  listArchived: async () => [],
};

/** Builds the full reader: from a capability where the store has one, and otherwise from its core. */
export function createTraceReader(backend: StoreBackend): TraceReader {
  const { core } = backend;
  const { breakdownOfRows, ...capabilities } = backend.capabilities;
  const reader: TraceReader = {
    services: (options) => core.services(options),
    operations: (service, options) => core.operations(service, options),
    traces: (traceIds, options) => core.traces(traceIds, options),
    position: (options) => core.snapshot(options),
    close: () => core.close(),
    searchPage: (request, options) => searchPage(core, request, options),
    newMatches: (request, options) => newMatches(core, request, options),
    tagKeys: (request, options) => tagTexts(core, { ...request, key: undefined }, options),
    tagValues: (request, options) => tagTexts(core, request, options),
    ...NO_ARCHIVE,
    async search(search, options) {
      const { traces } = await searchPage(core, { ...search, sort: 'newest' }, options);
      return traces.map(({ traceId }) => traceId);
    },
    async summary(traceId, sort, options) {
      const [spans] = await core.traces([traceId], options);
      return summarize(spans, { ...ANY_SPAN, sort, isLookup: true });
    },
    async breakdown(query, options) {
      const deadlineMs = performance.now() + (query.budgetMs ?? Number.POSITIVE_INFINITY);
      const ofRows = !needsWholeTrace(query.where) && (await breakdownOfRows?.(query, options));
      const budgetMs = deadlineMs - performance.now();
      return ofRows || breakdownOfTraces(reader, { ...query, budgetMs }, options);
    },
    async *scanTrace(traceId, options) {
      const [spans] = await core.traces([traceId], options);
      while (spans.length > 0) yield spans.splice(0, MAX_PAGE_SPANS);
    },
    async *scanSpans(onDamage) {
      for await (const traces of scanWithArchive(backend, ANY_SPAN, { onDamage })) {
        const spans = traces.flat();
        while (spans.length > 0) yield spans.splice(0, MAX_PAGE_SPANS);
      }
    },
    async *scanTraceIds(filter, onDamage) {
      for await (const traces of scanWithArchive(backend, filter, { onDamage })) {
        yield traces.map(([{ traceId }]) => traceId);
      }
    },
    ...chartReaderOver(async function* ({ fromMinute, toMinute }, options) {
      const window = { fromUs: fromMinute * MINUTE_US, toUs: toMinute * MINUTE_US - 1 };
      for await (const traces of scanTraces(core, { ...ANY_SPAN, ...window }, options)) {
        yield traces.flat();
      }
    }),
    ...groupReaderOver(async function* (fromMinute, options) {
      const filter = { ...ANY_SPAN, fromUs: fromMinute * MINUTE_US };
      for await (const traces of scanTraces(core, filter, options)) {
        yield traces.map((stored) => ({ stored }));
      }
    }),
    ...capabilities,
  };
  return reader;
}

async function* scanWithArchive(
  { core, capabilities }: StoreBackend,
  filter: SpanFilter,
  options: ReadOptions,
): AsyncGenerator<Span[][]> {
  const keys = await capabilities.listArchived?.({ limit: Number.MAX_SAFE_INTEGER }, options);
  const archived = new Set(traceIdsOf(keys ?? []));
  for await (const traces of scanTraces(core, filter, options)) {
    yield traces.filter(([{ traceId }]) => !archived.has(traceId));
  }
  for (const traceId of archived) {
    const traces = await core.traces([traceId], options);
    if (traces[0].some((span) => passes(span, filter))) yield traces;
  }
}

async function tagTexts(
  core: StoreCore,
  request: TagRequest & { key?: string },
  options?: ReadOptions,
): Promise<TagTexts> {
  const collector = new TagTextCollector(request);
  /** Resolves to whether it has read all spans. */
  const sample = async (name: string | undefined, maxSpans: number): Promise<boolean> => {
    const where: Condition = name === undefined ? ANY_SPAN.where : { type: 'service', name };
    let spanCount = 0;
    for await (const traces of scanTraces(core, { ...ANY_SPAN, where }, options)) {
      for (const span of traces.flat()) {
        if (meets(span, where) && hasTag(span, (tag) => !collector.add(tag))) return false;
        spanCount++;
      }
      if (spanCount >= maxSpans) return false;
    }
    return true;
  };
  const sawAll = await sample(request.service, TAG_SAMPLE_SPANS);
  if (!sawAll && request.service === undefined) {
    for (const name of await core.services({ ...options, limit: TAG_SAMPLE_SERVICES })) {
      if (!collector.isFull) await sample(name, 1);
    }
  }
  return collector.finish(sawAll);
}
