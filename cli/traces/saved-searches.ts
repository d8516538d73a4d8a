import { clipped } from '../../analysis/format';
import type { SavedSearch, SavedSearchesAnswer } from '../../analysis/query-api/answers';
import { asPlainText } from '../../service/plain-text';
import { getJson, notTheApi } from '../remote/api';
import type { Server } from '../remote/server';
import { suggestion } from '../settings/values';
import { cell, widthOf } from '../terminal/columns';
import { CommandError } from '../terminal/terminal';
import type { Client, ClientOptions } from './client-command';

const PATH = '/api/searches';

export async function runSearches(
  { server, output, terminal }: Client,
  { json }: ClientOptions,
): Promise<boolean> {
  const searches = await readSearches(server);
  const width = Math.max(...searches.map(({ name }) => widthOf(asPlainText(name))));
  const linesOf = ({ name, query, description }: SavedSearch): string[] => [
    `${output.paint('yellow', cell(name, width))}  ${asPlainText(query.replace(/\s*\n\s*/g, ' '))}`,
    ...(description
      ? [output.paint('dim', `${cell('', width)}  ${asPlainText(description)}`)]
      : []),
  ];
  if (json) await output.printJson({ searches });
  else if (searches.length > 0) await output.print(searches.flatMap(linesOf));
  else terminal.say('No search is saved. Add some under "searches" in the configuration.');
  return searches.length > 0;
}

/** The saved query, narrowed by what else was typed. */
export async function savedQuery(server: Server, name: string, typed: string): Promise<string> {
  const searches = await readSearches(server);
  const { query } = searches.find((search) => search.name === name) ?? {};
  if (query !== undefined) return typed.trim() ? `(${query}) (${typed})` : query;
  const names = searches.map((search) => search.name);
  const problem = `No search is saved as "${clipped(name)}".${suggestion(name, names)}`;
  throw new CommandError(asPlainText(`${problem} "spanline searches" lists them.`));
}

async function readSearches(server: Server): Promise<readonly SavedSearch[]> {
  const answer = await getJson<SavedSearchesAnswer | null>(server, PATH, {});
  if (!Array.isArray(answer?.searches))
    throw notTheApi(server, PATH, 'it sent no list of searches');
  return answer.searches;
}
