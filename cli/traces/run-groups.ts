import type { ErrorsAnswer, QueriesAnswer } from '../../analysis/groups/answers';
import { failuresText, type OverviewAnswer } from '../../analysis/overview/problems';
import { DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { getJson, notTheApi } from '../remote/api';
import { checkService } from '../remote/services';
import { type Client, type ClientOptions, type WindowOptions, windowOf } from './client-command';
import { errorLines, overviewLines, queryLines } from './views/groups';

export interface GroupsOptions extends ClientOptions, WindowOptions {
  readonly id?: string;
  readonly limit: number;
}

/* Each of these resolves to whether it found anything. */

export async function runErrors(
  client: Client,
  service: string | undefined,
  options: GroupsOptions,
): Promise<boolean> {
  const answer = await ask<ErrorsAnswer>(client, '/api/errors', service, options);
  const lines = answer.groups.length > 0 && errorLines(answer, client.output);
  return show(client, answer, lines, 'Found no failure', service, options);
}

export async function runQueries(
  client: Client,
  service: string | undefined,
  options: GroupsOptions,
): Promise<boolean> {
  const answer = await ask<QueriesAnswer>(client, '/api/queries', service, options);
  const lines = answer.groups.length > 0 && queryLines(answer, client.output);
  return show(client, answer, lines, 'Found no database statement', service, options);
}

export async function runOverview(client: Client, options: GroupsOptions): Promise<boolean> {
  const answer = await ask<OverviewAnswer>(client, '/api/overview', undefined, options);
  const none =
    answer.spanCount > 0
      ? 'Found no new error, regression, N+1 or blocked event loop'
      : 'Found no span';
  const shown = options.json
    ? answer
    : { ...answer, notes: [...failuresText(answer), ...answer.notes] };
  const lines = answer.problems.length > 0 && overviewLines(shown, client.output);
  return show(client, shown, lines, none, undefined, options);
}

interface Noted {
  readonly notes: readonly string[];
}

async function ask<Answer extends Noted>(
  { server, terminal }: Client,
  path: string,
  service: string | undefined,
  options: GroupsOptions,
): Promise<Answer> {
  const { environment, id, limit } = options;
  const parameters = { service, environment, id, limit, ...windowOf(options) };
  const answer = await terminal.withProgress(
    () => 'Reading the counts…',
    getJson<(Answer & { damaged?: true }) | null>(server, path, parameters),
  );
  if (!answer || !Array.isArray(answer.notes))
    throw notTheApi(server, path, 'it sent something else');
  if (answer.damaged) terminal.say(DAMAGE_NOTICE);
  return answer;
}

async function show(
  { server, output, terminal }: Client,
  answer: Noted,
  lines: Iterable<string> | false,
  none: string,
  service: string | undefined,
  { json, since, until }: GroupsOptions,
): Promise<boolean> {
  if (service && !lines) await checkService(server, service);
  if (json) await output.printJson(answer);
  else if (lines) await output.print(lines);
  else {
    const when = (since ?? until) === undefined ? 'in the last day' : 'in that time';
    terminal.say([`${none} ${when}.`, ...answer.notes].join(' '));
  }
  return lines !== false;
}
