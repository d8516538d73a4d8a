import { clipped } from '../../analysis/format';
import type { EnvironmentsAnswer } from '../../analysis/query-api/answers';
import type { Terminal } from '../terminal/terminal';
import { getJson, notTheApi } from './api';
import type { Server } from './server';

const PATH = '/api/environments';

/**
 * An older server would ignore `--environment` and answer about all of them, and a mistyped name
 * would read as a quiet environment.
 */
export async function checkEnvironment(
  server: Server,
  terminal: Terminal,
  name: string,
): Promise<void> {
  const { environments, notes } = await fetchEnvironments(server, {});
  const names = environments.map((each) => each.name);
  // A list that has notes may not be whole.
  if (names.includes(name) || notes.length > 0) return;
  const known = names.length > 0 ? ` It has: ${clipped(names.join(', '))}` : '';
  // Not an error: the counts follow the spans by a moment, and a tail may wait for the first span.
  terminal.say(`The server has counted no spans of the environment "${clipped(name)}".${known}`);
}

export async function fetchEnvironments(
  server: Server,
  range: { start?: number; end?: number },
): Promise<EnvironmentsAnswer & { damaged?: true }> {
  const answer = await getJson<EnvironmentsAnswer | null>(server, PATH, range);
  if (!Array.isArray(answer?.environments)) throw notTheApi(server, PATH, 'it sent something else');
  return answer;
}
