import { DURATION_RANGES_US, type Ranking } from '../../analysis/graph/breakdown-types';
import { type ChartsAnswer, DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { syntaxHintFor } from '../../query-language/hints';
import { getJson, notTheApi } from '../remote/api';
import { CommandError } from '../terminal/terminal';
import { type Client, type ClientOptions, type WindowOptions, windowOf } from './client-command';
import { statsLines } from './views/stats';

const PATH = '/api/charts';
const DEFAULT_GROUPS = 20;

export interface StatsOptions extends ClientOptions, WindowOptions {
  readonly by?: readonly string[];
  readonly rank: Ranking;
  readonly limit?: number;
}

/** Resolves to whether any span matches. */
export async function runStats(
  { server, output, terminal }: Client,
  query: string,
  options: StatsOptions,
): Promise<boolean> {
  const { by, rank, environment } = options;
  // The rarest durations are the slowest, so a limit would cut off the tail.
  const limit =
    options.limit ?? (by?.join() === 'duration' ? DURATION_RANGES_US.length : DEFAULT_GROUPS);
  const parameters = { q: query, by: by?.join(), rank, limit, environment, ...windowOf(options) };
  const answer = await terminal.withProgress(
    () => 'Counting spans…',
    getJson<(ChartsAnswer & { damaged?: true }) | null>(server, PATH, parameters),
  );
  if (!Array.isArray(answer?.series)) throw notTheApi(server, PATH, 'it sent something else');
  // An older server ignores the query, and would answer about all spans.
  if (!answer.source)
    throw new CommandError(`${server.name} is too old for this command. Upgrade it.`);
  if (answer.damaged) terminal.say(DAMAGE_NOTICE);
  if (options.json) await output.printJson(answer);
  else if (answer.series.length > 0) await output.print(statsLines(answer, output));
  else {
    const advice =
      options.since === undefined ? ' in the last hour. Look further back with --since' : '';
    // Spans from before an upgrade may match, so looking further back is not the way out.
    const none = answer.environmentGaps?.spansBeforeUpgrade
      ? 'No matching span is counted under this environment.'
      : `No span matches${advice}.`;
    terminal.say([none, syntaxHintFor(query), ...answer.notes].filter(Boolean).join(' '));
  }
  return answer.series.length > 0;
}
