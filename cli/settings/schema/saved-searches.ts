import { InvalidArgumentError } from 'commander';
import type { SavedSearch } from '../../../analysis/query-api/answers';
import { checked, isTable, leaf, many, optional, type Raw, recordOf } from '../setting';
import { query, text } from '../values';

const MAX_SEARCHES = 200;
const MAX_NAME_LENGTH = 100;
const MAX_DESCRIPTION_LENGTH = 300;

const readFields = recordOf<SavedSearch>({
  name: leaf(line(MAX_NAME_LENGTH)),
  query: queryText,
  description: optional(leaf(line(MAX_DESCRIPTION_LENGTH))),
});

export const SAVED_SEARCHES = checked(
  many(readFields, 'yaml', {
    takes: '<yaml>',
    meaning: 'a saved search, as { name, query, description }',
    roles: ['query'],
    reloads: true,
  }),
  (searches) => {
    if (searches.length > MAX_SEARCHES) {
      throw new InvalidArgumentError(`There may be at most ${MAX_SEARCHES} saved searches.`);
    }
    const names = searches.map(({ name }) => name);
    const twice = names.find((name, at) => names.indexOf(name) !== at);
    if (twice) throw new InvalidArgumentError(`Two searches are named ${JSON.stringify(twice)}.`);
  },
);

function queryText(raw: Raw | undefined): string {
  if (isTable(raw)) {
    throw new InvalidArgumentError(
      'It must be text: put quotes around a query that starts with {.',
    );
  }
  const value = leaf((given) => text(given.trim()))(raw);
  query(value);
  return value;
}

function line(maxLength: number): (value: string) => string {
  return (value) => {
    const trimmed = text(value.trim());
    if (trimmed.length <= maxLength && !/\p{Cc}/u.test(trimmed)) return trimmed;
    throw new InvalidArgumentError(`It must be one line of at most ${maxLength} characters.`);
  };
}
