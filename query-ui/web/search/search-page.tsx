import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { clipped } from '../../../analysis/format';
import { fetchServices } from '../api/query-api';
import { useRequest } from '../api/use-request';
import { Notice } from '../display/notice';
import { correctAddress, type Visit } from '../navigation/history';
import { useTitle } from '../navigation/use-title';
import { mistakeIn } from './query/query-parts';
import { SearchForm } from './query/search-form';
import { FoundTraces } from './results/found-traces';
import { addressOfSearch, readSearch } from './search-address';
import './search.css';

export function SearchPage({ visit }: { visit: Visit }): JSX.Element {
  const search = readSearch(visit.parameters);
  const services = useRequest(visit.key, fetchServices);
  useTitle(clipped(search.query, 60) || 'Search');
  // A link of Jaeger's becomes a query.
  useLayoutEffect(() => {
    if (visit.parameters.size > 0) correctAddress(addressOfSearch(search));
  }, [visit]);

  return (
    <div class="page search-page">
      <h1 class="unseen">Search</h1>
      <SearchForm search={search} services={services.value ?? []} visitKey={visit.key} />
      {mistakeIn(search.query) ? (
        <Notice title="This query cannot be read">
          <p>Correct what is underlined above, and press Enter.</p>
        </Notice>
      ) : (
        <FoundTraces search={search} services={services} visitKey={visit.key} />
      )}
    </div>
  );
}
