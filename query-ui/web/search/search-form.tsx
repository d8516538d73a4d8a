import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { clipped } from '../../analysis/format';
import { fetchOperations } from '../api/query-api';
import { useRequest } from '../api/use-request';
import { navigate } from '../navigation/history';
import { searchPath } from '../navigation/routes';
import { type Choice, Picker, TextField } from './fields';
import { addressParameters, DEFAULT_LIMIT, type SearchQuery } from './search-query';
import { formatTags, parseTags } from './tags-text';
import { isFixed, LOOKBACKS, parseLookback } from './time-range';

interface Props {
  query: SearchQuery;
  visitKey: string;
  services: readonly string[];
  offerAll: boolean;
}

const FIXED_RANGE = 'fixed';

export function SearchForm({ query, visitKey, services, offerAll }: Props): JSX.Element {
  const [draft, setDraft] = useState(query);
  const [tagsText, setTagsText] = useState(formatTags(query.tags));
  const [tagsProblem, setTagsProblem] = useState<string>();
  const change = (part: Partial<SearchQuery>): void => setDraft((old) => ({ ...old, ...part }));

  // Back refills the form. It is not mounted afresh for that, since the focus would be lost.
  useLayoutEffect(() => {
    setDraft(query);
    setTagsText(formatTags(query.tags));
    setTagsProblem(undefined);
  }, [visitKey]);

  const operations = useRequest(draft.service, async (signal) =>
    draft.service ? (await fetchOperations(draft.service, signal)).sort() : [],
  );

  function search(event: Event): void {
    event.preventDefault();
    const parsed = parseTags(tagsText);
    setTagsProblem(parsed.problem);
    if (parsed.problem !== undefined) return;
    const typed = {
      tags: parsed.tags,
      // Results read "250 ms", so people type it that way, but the API takes no space.
      minDuration: draft.minDuration.replace(/\s/g, ''),
      maxDuration: draft.maxDuration.replace(/\s/g, ''),
      limit: draft.limit.trim() || DEFAULT_LIMIT,
    };
    navigate(searchPath(addressParameters({ ...draft, ...typed })));
  }

  return (
    <form class="search-form" aria-label="Search" onSubmit={search}>
      <Picker
        name="service"
        label="Service"
        value={draft.service}
        choices={choicesOf(services, offerAll ? 'All services' : undefined)}
        onChange={(service) => change({ service, operation: '' })}
      />
      <Picker
        name="operation"
        label="Operation"
        value={draft.operation}
        choices={choicesOf(operations.loading ? [] : (operations.value ?? []), 'All operations')}
        disabled={!draft.service && !draft.operation}
        onChange={(operation) => change({ operation })}
      />
      <TextField
        name="tags"
        label="Tags"
        value={tagsText}
        placeholder={'error=true city="New York"'}
        problem={tagsProblem}
        onChange={setTagsText}
      />
      <Picker
        name="lookback"
        label="Lookback"
        value={isFixed(draft) ? FIXED_RANGE : draft.lookback}
        choices={timeChoices(query)}
        onChange={(lookback) =>
          change(
            lookback === FIXED_RANGE
              ? { start: query.start, end: query.end }
              : { lookback, start: '', end: '' },
          )
        }
      />
      <TextField
        name="shortest"
        label="Min span duration"
        value={draft.minDuration}
        placeholder="100ms"
        onChange={(minDuration) => change({ minDuration })}
      />
      <TextField
        name="longest"
        label="Max span duration"
        value={draft.maxDuration}
        placeholder="1.5s"
        onChange={(maxDuration) => change({ maxDuration })}
      />
      <TextField
        name="limit"
        label="Limit"
        value={draft.limit}
        onChange={(limit) => change({ limit })}
      />
      <button type="submit" class="primary">
        Find traces
      </button>
    </form>
  );
}

function choicesOf(names: readonly string[], everything?: string): Choice[] {
  const choices = names.map((name): Choice => [name, clipped(name, 100)]);
  return everything ? [['', everything], ...choices] : choices;
}

function timeChoices(query: SearchQuery): Choice[] {
  const choices = [...new Set([...LOOKBACKS, query.lookback])].map(
    (lookback): Choice => [lookback, parseLookback(lookback)?.label ?? lookback],
  );
  return isFixed(query) ? [[FIXED_RANGE, 'Fixed range'], ...choices] : choices;
}
