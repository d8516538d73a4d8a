import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { clipped } from '../../../analysis/format';
import { fetchServices } from '../api/query-api';
import { useRequest } from '../api/use-request';
import { Notice } from '../display/notice';
import { correctAddress, type HistoryEntry } from '../navigation/history';
import { useTitle } from '../navigation/use-title';
import { syntaxErrorIn } from './query/query-parts';
import { SearchForm } from './query/search-form';
import { FoundTraces } from './results/found-traces';
import { addressOfSearch, readSearch } from './search-address';
import './search.css';

export function SearchPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  const search = readSearch(entry.parameters);
  const services = useRequest(entry.key, fetchServices);
  useTitle(clipped(search.query, 60) || 'Search');
  // A link of Jaeger's becomes a query.
  useLayoutEffect(() => {
    if (entry.parameters.size > 0) correctAddress(addressOfSearch(search));
  }, [entry]);

  return (
    <div class="page search-page">
      <h1 class="unseen">Search</h1>
      <SearchForm search={search} services={services.value ?? []} entryKey={entry.key} />
      {syntaxErrorIn(search.query) ? (
        <Notice title="This query is not valid">
          <p>Correct what is underlined above, and press Enter.</p>
        </Notice>
      ) : (
        <FoundTraces search={search} services={services} entryKey={entry.key} />
      )}
    </div>
  );
}
