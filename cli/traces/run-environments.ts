import { DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { fetchEnvironments } from '../remote/environments';
import { cell, fitted } from '../terminal/columns';
import { type Client, type ClientOptions, type WindowOptions, windowOf } from './client-command';

/** Resolves to whether there were any. */
export async function runEnvironments(
  { server, output, terminal }: Client,
  options: ClientOptions & WindowOptions,
): Promise<boolean> {
  const answer = await fetchEnvironments(server, windowOf(options));
  const { environments, notes } = answer;
  if (answer.damaged) terminal.say(DAMAGE_NOTICE);
  if (options.json) {
    await output.printJson(answer);
    return environments.length > 0;
  }
  const row = (spans: string, services: string, name: string): string =>
    `${cell(spans, 13, 'right')} ${cell(services, 8, 'right')}  ${fitted(name, Math.max(20, output.width - 24))}`;
  const rows = environments.map(({ name, spanCount, serviceCount }) =>
    row(spanCount.toLocaleString('en'), serviceCount.toLocaleString('en'), name),
  );
  if (rows.length === 0) {
    terminal.say(
      `The server has counted no spans${notes.length > 0 ? ' by environment' : ''} in that time.`,
    );
  } else
    await output.print([output.paint('dim', row('SPANS', 'SERVICES', 'ENVIRONMENT')), ...rows]);
  for (const note of notes) terminal.say(note);
  return rows.length > 0;
}
