import type { JSX } from 'preact';
import { fetchServices } from '../api/query-api';
import { useRequest } from '../api/use-request';
import { Loading, Notice } from '../display/notice';
import type { Visit } from '../navigation/history';
import { useTitle } from '../navigation/use-title';
import { MAX_SERVICES_AT_ONCE } from './find-traces';
import { FirstTraceGuide } from './first-trace-guide';
import { SearchForm } from './search-form';
import { readQuery } from './search-query';
import { SearchResults } from './search-results';
import './search.css';

export function SearchPage({ visit }: { visit: Visit }): JSX.Element {
  useTitle('Search');
  const services = useRequest(visit.key, fetchServices);
  if (services.error) {
    return (
      <Notice title="The services could not be loaded" problem={services.error.message}>
        <button type="button" onClick={services.retry}>
          Try again
        </button>
      </Notice>
    );
  }
  if (!services.value) return <Loading>Loading services…</Loading>;
  if (services.value.length === 0) return <FirstTraceGuide onCheck={services.retry} />;

  const names = services.value.toSorted();
  const offerAll = names.length <= MAX_SERVICES_AT_ONCE;
  const { query: asked, problem } = readQuery(visit.parameters);
  const query = { ...asked, service: asked.service || (offerAll ? '' : names[0]) };
  return (
    <div class="search-page">
      <h1 class="unseen">Search for traces</h1>
      <SearchForm query={query} visitKey={visit.key} services={names} offerAll={offerAll} />
      {problem ? (
        <Notice title="This link could not be read" problem={problem}>
          <p>Type the tags into the box above, and search again.</p>
        </Notice>
      ) : (
        <SearchResults query={query} visitKey={visit.key} services={names} />
      )}
    </div>
  );
}
