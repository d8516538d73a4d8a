import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { navigate } from '../../navigation/history';
import { RangePicker } from '../../time/range-picker';
import { addressOfSearch, type Search } from '../search-address';
import { NamePickers } from './name-pickers';
import { QUERY_BOX_ID, QueryBox } from './query-box';
import { syntaxErrorIn, withoutTraceparent } from './query-parts';

interface Props {
  search: Search;
  services: readonly string[];
  entryKey: string;
}

export function SearchForm({ search, services, entryKey }: Props): JSX.Element {
  const [draft, setDraft] = useState(search.query);
  useLayoutEffect(() => setDraft(search.query), [entryKey, search.query]);

  function submit(text: string): void {
    const syntaxError = syntaxErrorIn(text);
    setDraft(text);
    if (!syntaxError) {
      navigate(addressOfSearch({ ...search, query: withoutTraceparent(text) }));
      return;
    }
    const box = document.getElementById(QUERY_BOX_ID) as HTMLInputElement;
    box.focus();
    box.setSelectionRange(syntaxError.position, syntaxError.position);
  }
  return (
    <search class="search-form">
      <NamePickers query={draft} services={services} entryKey={entryKey} onChange={submit} />
      <QueryBox text={draft} onInput={setDraft} onSubmit={submit} />
      <RangePicker
        range={search.range}
        onChange={(range) => {
          const query = syntaxErrorIn(draft) ? search.query : draft.trim();
          navigate(addressOfSearch({ ...search, query, range }));
        }}
      />
      <button type="button" class="primary" onClick={() => submit(draft)}>
        Search
      </button>
    </search>
  );
}
