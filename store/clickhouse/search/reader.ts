import type { SearchReader } from '../../search-reader';
import { StoreError, type TraceReader } from '../../store';
import type { Connection } from '../connection';

/** The result is spread into the store's reader, so its methods must be its own properties. */
export function searchReader(
  _connection: Connection,
): SearchReader & Pick<TraceReader, 'search' | 'scanTraceIds'> {
  const missing = (): never => {
    throw new StoreError('ClickHouse cannot be searched yet.');
  };
  return {
    search: missing,
    scanTraceIds: missing,
    searchPage: missing,
    summary: missing,
    tagKeys: missing,
    tagValues: missing,
    position: missing,
    newMatches: missing,
  };
}
