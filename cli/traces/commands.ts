import { type Command, InvalidArgumentError, Option } from 'commander';
import { RANKINGS } from '../../analysis/graph/breakdown-types';
import { parseTraceId } from '../../proto/ids';
import { parseGoDurationUs } from '../../query-language/go-duration';
import { wholeNumber } from '../settings/values';
import {
  type Client,
  type ClientOptions,
  clientCommand,
  runClient,
  type WindowOptions,
  withEnvironment,
  withWindow,
} from './client-command';
import { queryOf } from './query-words';
import type { AlertsOptions } from './run-alerts';
import type { BlocksOptions } from './run-blocks';
import type { ExplainOptions } from './run-explain';
import type { GroupsOptions } from './run-groups';
import type { RegressionsOptions } from './run-regressions';
import type { SearchOptions } from './run-search';
import type { StatsOptions } from './run-stats';
import type { TraceOptions } from './run-trace';

const QUERY = "such as 'service=checkout duration>250ms'; quote it, or the shell takes > and *";
const SAVED = ['--saved <name>', 'start from this saved search, which a query narrows'] as const;

interface Saved {
  readonly saved?: string;
}

/** Their code is loaded late, so that --help does not wait for it. */
export function addTraceCommands(program: Command): void {
  withWindow(
    withEnvironment(clientCommand(program, 'search', 'list the traces that match a query')),
  )
    .argument('[query...]', QUERY)
    .option(...SAVED)
    .option('--limit <number>', 'list at most this many', wholeNumber(1, 100_000), 20)
    .addOption(
      new Option('--sort <order>', 'by the span that matches')
        .choices(['newest', 'slowest'])
        .default('newest'),
    )
    .action((words: string[], options: SearchOptions & Saved) => {
      const { runSearch } = require('./run-search') as typeof import('./run-search');
      return runClient(options, async (client) =>
        runSearch(client, await queryFor(client, words, options), options),
      );
    });

  clientCommand(program, 'searches', 'list the saved searches').action((options: ClientOptions) => {
    const { runSearches } = require('./saved-searches') as typeof import('./saved-searches');
    return runClient(options, (client) => runSearches(client, options));
  });

  clientCommand(program, 'trace', "show a trace's findings and waterfall, or compare two traces")
    .argument('<id>', 'the trace', traceId)
    .argument('[other-id]', 'a trace to compare with it', traceId)
    .option('--all', 'fold nothing, however many rows that makes')
    .action((id: string, otherId: string | undefined, options: TraceOptions) => {
      const { runTrace } = require('./run-trace') as typeof import('./run-trace');
      return runClient(options, (client) =>
        runTrace(client, otherId ? [id, otherId] : [id], options),
      );
    });

  withEnvironment(
    clientCommand(program, 'tail', 'list the traces that match a query as they arrive'),
  )
    .argument('[query...]', QUERY)
    .option(...SAVED)
    .action((words: string[], options: ClientOptions & Saved) => {
      const { runTail } = require('./run-tail') as typeof import('./run-tail');
      return runClient(options, async (client) =>
        runTail(client, await queryFor(client, words, options), options),
      );
    });

  addExplainCommand(program);
  addGroupCommands(program);
  addStatsCommand(program);
  addRegressionsCommand(program);

  withWindow(
    clientCommand(program, 'environments', 'list the environments that have sent spans'),
  ).action((options: ClientOptions & WindowOptions) => {
    const { runEnvironments } =
      require('./run-environments') as typeof import('./run-environments');
    return runClient(options, (client) => runEnvironments(client, options));
  });

  withWindow(
    withEnvironment(
      clientCommand(program, 'blocks', 'list the functions that blocked the event loop'),
    ),
  )
    .argument('[service]', 'by default all')
    .action((service: string | undefined, options: BlocksOptions) => {
      const { runBlocks } = require('./run-blocks') as typeof import('./run-blocks');
      return runClient(options, (client) => runBlocks(client, service, options));
    });

  withEnvironment(
    clientCommand(
      program,
      'alerts',
      'list the alert rules and their state, or send a test message',
    ),
  )
    .option('--test <rule>', "send a test message to this rule's webhook; it needs the scope admin")
    .action((options: AlertsOptions) => {
      const { runAlerts } = require('./run-alerts') as typeof import('./run-alerts');
      return runClient(options, (client) => runAlerts(client, options));
    });
}

async function queryFor({ server }: Client, words: string[], { saved }: Saved): Promise<string> {
  if (saved === undefined) return queryOf(words);
  const { savedQuery } = require('./saved-searches') as typeof import('./saved-searches');
  return savedQuery(server, saved, queryOf(words));
}

function traceId(value: string): string {
  const id = parseTraceId(value);
  if (!id) throw new InvalidArgumentError('It must be 1 to 32 hex digits.');
  return id;
}

function addExplainCommand(program: Command): void {
  withWindow(
    withEnvironment(
      clientCommand(program, 'explain', 'say what sets the slow or the failing traces apart'),
    ),
  )
    .argument('[query...]', "which traces to compare, such as 'service=checkout'; by default all")
    .option(...SAVED)
    .option('--failing', 'explain the failing traces instead of the slow ones')
    .addOption(
      new Option(
        '--threshold <duration>',
        'slow from this on, such as 250ms (default: from the data)',
      )
        .argParser(durationUs)
        .conflicts('failing'),
    )
    .option(
      '--limit <number>',
      'compare at most this many traces (default: 1000)',
      wholeNumber(20, 5000),
    )
    .action((words: string[], options: ExplainOptions & Saved) => {
      const { runExplain } = require('./run-explain') as typeof import('./run-explain');
      return runClient(options, async (client) =>
        runExplain(client, await queryFor(client, words, options), options),
      );
    });
}

function addGroupCommands(program: Command): void {
  const load = () => require('./run-groups') as typeof import('./run-groups');
  const add = (name: string, description: string, maxLimit: number): Command =>
    withEnvironment(withWindow(clientCommand(program, name, `${description}, for a day`))).option(
      '--limit <number>',
      'list at most this many',
      wholeNumber(1, maxLimit),
      20,
    );
  add('overview', 'list new errors, regressions, N+1s and blocked loops', 100).action(
    (options: GroupsOptions) => runClient(options, (client) => load().runOverview(client, options)),
  );
  const groups = [
    ['errors', 'list failures by kind', 'runErrors'],
    ['queries', 'list database statements by total time', 'runQueries'],
  ] as const;
  for (const [name, description, run] of groups) {
    add(name, description, 1000)
      .argument('[service]', 'by default all')
      .option('--id <id>', 'only this group')
      .action((service: string | undefined, options: GroupsOptions) =>
        runClient(options, (client) => load()[run](client, service, options)),
      );
  }
}

function addStatsCommand(program: Command): void {
  withWindow(
    withEnvironment(
      clientCommand(
        program,
        'stats',
        'show calls, errors and latency by any attribute, for an hour',
      ),
    ),
  )
    .argument('[query...]', "which spans to count, such as 'kind=server'; by default all")
    .option(...SAVED)
    .option(
      '--by <keys>',
      'up to three, such as tenant.id,http.route; duration; or none (default: service)',
      (keys: string, earlier: string[] = []) => [...earlier, keys],
    )
    .addOption(
      new Option('--rank <figure>', 'which groups come first').choices(RANKINGS).default('calls'),
    )
    .option(
      '--limit <number>',
      'list at most this many groups (default: 20, or all durations)',
      wholeNumber(1, 1000),
    )
    .action((words: string[], options: StatsOptions & Saved) => {
      const { runStats } = require('./run-stats') as typeof import('./run-stats');
      return runClient(options, async (client) =>
        runStats(client, await queryFor(client, words, options), options),
      );
    });
}

function addRegressionsCommand(program: Command): void {
  const description = 'say what got slower or fails more in the deploys of the last day';
  withWindow(withEnvironment(clientCommand(program, 'regressions', description)))
    .argument('[service]', 'by default all')
    .option('--service-version <version>', 'only the deploys of this version')
    .action((service: string | undefined, options: RegressionsOptions) => {
      const { runRegressions } = require('./run-regressions') as typeof import('./run-regressions');
      return runClient(options, (client) => runRegressions(client, service, options));
    });
}

function durationUs(value: string): number {
  const microseconds = parseGoDurationUs(value);
  if (!microseconds) throw new InvalidArgumentError('It must be a duration such as 250ms or 1.5s.');
  return Math.ceil(microseconds);
}
