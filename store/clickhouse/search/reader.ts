import type { ReadOptions, TraceReader } from '../../store';
import type { Connection } from '../connection';
import { wantedRows } from '../trace-rows';
import { MAX_POSITION_INSERTS, spellPosition } from './continuation';
import { takeMark } from './mark';
import { newMatches } from './new-matches';
import { newestTraceIds, searchPage } from './search-page';
import { type Source, Statement } from './sql/statement';
import { SUMMARY_COLUMNS, summarize } from './summaries';
import { tagTexts } from './tag-texts';
import { scanTraceIds } from './trace-ids';

const ANY_SPAN = { where: { type: 'all', of: [] }, fromUs: 0, toUs: Infinity } as const;

/** The result is spread into the store's reader, so its methods must be its own properties. */
export function searchReader(
  connection: Connection,
): Pick<
  TraceReader,
  | 'search'
  | 'scanTraceIds'
  | 'searchPage'
  | 'summary'
  | 'tagKeys'
  | 'tagValues'
  | 'position'
  | 'newMatches'
> {
  const sourceOf = (options?: ReadOptions): Source => ({ connection, signal: options?.signal });
  return {
    search: (search, options) => newestTraceIds(sourceOf(options), search),
    scanTraceIds: (filter) => scanTraceIds(sourceOf(), filter),
    searchPage: (request, options) => searchPage(sourceOf(options), request),
    summary: async (traceId, sort, options) => {
      const statement = new Statement(sourceOf(options));
      const rows = wantedRows(connection, SUMMARY_COLUMNS);
      return (await summarize(statement, { ...ANY_SPAN, sort }, rows, [traceId])).get(traceId);
    },
    tagKeys: (request, options) => tagTexts(sourceOf(options), { ...request, key: undefined }),
    tagValues: (request, options) => tagTexts(sourceOf(options), request),
    position: async (options) =>
      spellPosition(await takeMark(sourceOf(options), MAX_POSITION_INSERTS)),
    newMatches: (request, options) => newMatches(sourceOf(options), request),
  };
}
