import { MAX_QUERY_LENGTH } from '../../../query-language/parse';
import { enclose, quote, section } from '../format';
import { defineTool, optionalText } from './tool';

const MAX_ROWS = 40;

export const listSavedSearches = defineTool({
  name: 'list_saved_searches',
  title: 'List saved searches',
  description: "Lists the team's named queries, to pass to search_traces or explain_traces.",
  takes: { containing: optionalText('Only names with this text, in any case') },
  async answer({ containing = '' }, { queries, context }) {
    const searches = queries
      .savedSearches(context)
      .searches.filter(({ name }) => name.toLowerCase().includes(containing.toLowerCase()));
    if (searches.length === 0) {
      return [containing ? `No name contains ${quote(containing)}.` : 'No search is saved.'];
    }
    return section(
      'Saved searches:',
      searches,
      ({ name, query, description }) =>
        `${quote(name)}: ${enclose(query, MAX_QUERY_LENGTH)}${description ? ` ${quote(description, 300)}` : ''}`,
      MAX_ROWS,
      'Narrow the list with "containing".',
    ).slice(1);
  },
});
