import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { clipped } from '../../../analysis/format';
import { fieldTermOf } from '../../../query-language/print';
import { fetchOperations, fetchServices } from '../api/request';
import { useRequest } from '../api/use-request';
import { type Choice, MAX_CHOICES, Picker } from '../display/fields';
import { Notice } from '../display/notice';
import { correctAddress, type HistoryEntry, navigate, useTitle } from '../navigation/history';
import { RangePicker } from '../time/range-picker';
import type { TimeRange } from '../time/time-range';
import { QUERY_BOX_ID, QueryBox } from './query/query-box';
import { parsed, partsAbout, replacing, syntaxErrorIn } from './query/query-parts';
import { FoundTraces } from './results/found-traces';
import { addressOfSearch, type ChangeSearch, readSearch, type Search } from './search-address';
import './search.css';

/** While no service is known, the first trace may come at any moment. */
const FIRST_TRACE_POLL_MS = 1500;
/** Live rows may bring new services and operations. */
const LIVE_NAMES_POLL_MS = 5000;

export function SearchPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  const search = readSearch(entry.parameters);
  const services = useRequest(entry.key, fetchServices, (names) =>
    names?.length === 0 ? FIRST_TRACE_POLL_MS : namesPollMs(search),
  );
  // Not state, or every key that is typed would render the results again.
  const unsent = useRef<Unsent>({}).current;
  const change: ChangeSearch = (changesTo) => {
    const asked = {
      ...search,
      query: unsent.query ?? search.query,
      range: unsent.range ?? search.range,
    };
    navigate(addressOfSearch({ ...asked, ...changesTo(asked) }));
  };
  useTitle(clipped(search.query, 60) || 'Search');
  // A link of Jaeger's becomes a query.
  useLayoutEffect(() => {
    if (entry.parameters.size > 0) correctAddress(addressOfSearch(search));
  }, [entry]);

  return (
    <div class="page search-page">
      <h1 class="unseen">Search</h1>
      <SearchForm
        {...{ search, change, unsent }}
        services={services.value ?? []}
        entryKey={entry.key}
      />
      {syntaxErrorIn(search.query) ? (
        <Notice title="This query is not valid">
          <p>Correct what is underlined above, and press Enter.</p>
        </Notice>
      ) : (
        <FoundTraces {...{ search, change, services }} entryKey={entry.key} />
      )}
    </div>
  );
}

function namesPollMs({ isLive }: Search): number | undefined {
  return isLive ? LIVE_NAMES_POLL_MS : undefined;
}

/** What the form says, where that is valid. */
interface Unsent {
  query?: string;
  range?: TimeRange;
}

interface FormProps {
  search: Search;
  change: ChangeSearch;
  /** The form keeps it up to date. */
  unsent: Unsent;
  services: readonly string[];
  /** The lists are fetched again when this changes. */
  entryKey: string;
}

function SearchForm({ search, change, unsent, services, entryKey }: FormProps): JSX.Element {
  const [draft, setDraft] = useState(search.query);
  // A draft with a mistake was not searched for. It stays until the query changes.
  useLayoutEffect(
    () => setDraft((text) => (syntaxErrorIn(text) ? text : search.query)),
    [entryKey],
  );
  useLayoutEffect(() => setDraft(search.query), [search.query]);
  unsent.query = syntaxErrorIn(draft) ? undefined : draft;

  function submit(text: string): void {
    const syntaxError = syntaxErrorIn(text);
    setDraft(text);
    if (!syntaxError) {
      change(() => ({ query: text }));
      return;
    }
    const box = document.getElementById(QUERY_BOX_ID) as HTMLInputElement;
    box.focus();
    box.setSelectionRange(syntaxError.position, syntaxError.position);
  }
  return (
    <search class="search-form">
      <NamePickers {...{ search, services, entryKey }} query={draft} onChange={submit} />
      <QueryBox text={draft} onInput={setDraft} onSubmit={submit} />
      <RangePicker
        range={search.range}
        onChange={(range) => change(() => ({ range }))}
        onDraft={(range) => {
          unsent.range = range;
        }}
      />
      <button type="button" class="primary" onClick={() => submit(draft)}>
        Search
      </button>
    </search>
  );
}

type Named = 'service' | 'operation';

interface PickersProps extends Pick<FormProps, 'search' | 'services' | 'entryKey'> {
  query: string;
  onChange: (query: string) => void;
}

/** They hold no state: they show what the query says, and write into it. */
function NamePickers({ search, query, services, entryKey, onChange }: PickersProps): JSX.Element {
  const [service, operation] = [choiceIn(query, 'service'), choiceIn(query, 'operation')];
  const isKnown = service.name !== undefined && services.includes(service.name);
  const operations = useRequest(
    `${entryKey} ${isKnown && service.name}`,
    async (signal) => (isKnown ? fetchOperations(service.name ?? '', signal) : []),
    () => namesPollMs(search),
  );

  function choose(field: Named, text: string): void {
    // Another service has other operations.
    const replaced: Named[] = field === 'service' && service.text ? [field, 'operation'] : [field];
    onChange(replacing(query, replaced, text ? [text] : []));
  }
  return (
    <>
      <Picker
        name="service"
        label="Service"
        value={service.text}
        choices={choicesOf('service', services, service.name)}
        onChange={(text) => choose('service', text)}
      />
      <Picker
        name="operation"
        label="Operation"
        value={operation.text}
        choices={choicesOf('operation', operations.value ?? [], operation.name)}
        disabled={!isKnown && !operation.text}
        onChange={(text) => choose('operation', text)}
      />
    </>
  );
}

/** There is no name if the query says more, as `service=web*` and `service!=db` do. */
function choiceIn(query: string, field: Named): { text: string; name?: string } {
  const text = partsAbout(query, field).join(' ');
  const condition = parsed(text);
  if (!('type' in condition && 'name' in condition)) return { text };
  return { text: fieldTermOf(field, condition.name), name: condition.name };
}

/** Names past the bound are reached by completion in the query box. */
function choicesOf(field: Named, names: readonly string[], chosen?: string): Choice[] {
  const listed = new Set(names.slice(0, MAX_CHOICES).concat(chosen ?? []));
  return [
    ['', `All ${field}s`],
    ...[...listed].map((name): Choice => [fieldTermOf(field, name), name]),
  ];
}
