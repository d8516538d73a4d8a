import type { Span } from '../../proto/span';
import type { SpanFilter } from '../../query-language/evaluate';
import type { DamageListener, ReadOptions, StoreListener, TraceReader } from '../store';
import type { Checked } from './folder-reader';
import { type Cancellation, ReaderPool, type ReaderThread } from './reader-pool';
import { parseMark, parseProgress } from './search/continuation';
import { fromSent } from './sent-spans';

/** The folder's writer may be in this process, in another, or not running at all. */
export async function openSqliteReader(
  dataFolder: string,
  listener?: StoreListener,
): Promise<TraceReader> {
  const pool = await ReaderPool.open(dataFolder, listener);
  let scans = 0;

  async function* scan<Item>(
    filter?: SpanFilter,
    onDamage?: DamageListener,
  ): AsyncGenerator<Item[]> {
    const key = scans++;
    const thread = pool.last;
    resultOf(await thread.call('startScan', { key, filter }), onDamage);
    try {
      for (;;) {
        const page = resultOf(await thread.call('nextPage', key), onDamage);
        if (!page) return;
        if (page.length > 0) yield page as Item[];
      }
    } finally {
      // A thread that is closed or dead has let go of the scan already.
      await thread.call('endScan', key).catch(() => {});
    }
  }

  function checked<Result>(
    { signal, onDamage }: ReadOptions = {},
    query: (thread: ReaderThread, cancellation: Cancellation) => Promise<Checked<Result>>,
  ): Promise<Result> {
    return pool.run(signal, query).then((answer) => resultOf(answer, onDamage));
  }

  return {
    services: (options) =>
      checked(options, (thread, cancellation) =>
        thread.call('services', { limit: options?.limit, cancellation }),
      ),
    operations: (service, options) =>
      checked(options, (thread, cancellation) =>
        thread.call('operations', { service, limit: options?.limit, cancellation }),
      ),
    traces: (traceIds, options) =>
      checked(options, (thread, cancellation) =>
        thread.call('sentTraces', { traceIds, limit: options?.limit, cancellation }),
      ).then(fromSent),
    search: (search, options) =>
      checked(options, (thread, cancellation) => thread.call('search', { search, cancellation })),
    searchPage: async ({ continuation, ...request }, options) => {
      const progress = continuation === undefined ? undefined : parseProgress(continuation);
      return checked(options, (thread, cancellation) =>
        thread.call('searchPage', { request, progress, cancellation }),
      );
    },
    summary: (traceId, sort, options) =>
      checked(options, (thread, cancellation) =>
        thread.call('summary', { traceId, sort, cancellation }),
      ),
    tagKeys: ({ prefix, service, limit }, options) =>
      checked(options, (thread, cancellation) =>
        thread.call('tagTexts', { request: { prefix, service, limit }, cancellation }),
      ),
    tagValues: (request, options) =>
      checked(options, (thread, cancellation) =>
        thread.call('tagTexts', { request, cancellation }),
      ),
    position: (options) =>
      checked(options, (thread, cancellation) => thread.call('mark', { cancellation })).then(
        JSON.stringify,
      ),
    newMatches: async ({ from, to, ...rest }, options) => {
      const request = { ...rest, from: parseMark(from), to: parseMark(to) };
      return checked(options, (thread, cancellation) =>
        thread.call('newMatches', { request, cancellation }),
      );
    },
    graph: (minutes, options) => checked(options, (thread) => thread.call('graph', minutes)),
    chart: (query, options) => checked(options, (thread) => thread.call('chart', query)),
    scanSpans: (onDamage) => scan<Span>(undefined, onDamage),
    scanTraceIds: (filter, onDamage) => scan<string>(filter, onDamage),
    archive: (traceId) => pool.run(undefined, (thread) => thread.call('archive', traceId)),
    close: () => pool.close(),
  };
}

function resultOf<Result>(
  { result, metDamage }: Checked<Result>,
  onDamage?: DamageListener,
): Result {
  if (metDamage) onDamage?.();
  return result;
}
