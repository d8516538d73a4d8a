import type { Command } from 'commander';
import { BadQuery } from '../remote/api';
import { type ConnectionOptions, withConnection } from '../remote/connection-options';
import { checkEnvironment } from '../remote/environments';
import { moment } from '../remote/parse-time';
import { type Server, serverOf } from '../remote/server';
import { Output, PipeClosed } from '../terminal/output';
import { CommandError, Terminal } from '../terminal/terminal';
import { pointedAt } from './query-words';

/** As with grep. */
const EXIT_CODES = { found: 0, nothingFound: 1, error: 2 };

export interface ClientOptions extends ConnectionOptions {
  readonly json?: boolean;
  /** For the commands that are made `withEnvironment`. */
  readonly environment?: string;
}

/** In milliseconds since the epoch. */
export interface WindowOptions {
  readonly since?: number;
  readonly until?: number;
}

export interface Client {
  readonly server: Server;
  /** For results. */
  readonly output: Output;
  /** For messages and progress. */
  readonly terminal: Terminal;
}

/** A command that asks a running server. It has `--json`, and misuse exits with 2. */
export function clientCommand(program: Command, name: string, description: string): Command {
  return withConnection(program.command(name))
    .description(description)
    .option('--json', 'write JSON, for programs')
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT_CODES.error));
}

/** Adds `--since` and `--until`. */
export function withWindow(command: Command): Command {
  return command
    .option('--since <time>', 'from then on: 2h (ago), 2025-01-31, 2025-01-31T09:30Z', moment)
    .option('--until <time>', 'up to then', moment);
}

/** Adds `--environment`. `runClient` checks its value. */
export function withEnvironment(command: Command): Command {
  return command.option('--environment <name>', 'only the spans of this environment');
}

/** The API's `start` and `end`, in microseconds. */
export function windowOf({ since, until }: WindowOptions): { start?: number; end?: number } {
  if (since !== undefined && until !== undefined && since > until) {
    throw new CommandError('--since is later than --until. Swap them.');
  }
  const inUs = (ms?: number): number | undefined =>
    ms === undefined ? undefined : Math.max(0, Math.round(ms * 1000));
  return { start: inUs(since), end: inUs(until) };
}

/** Runs a command's work, which says whether it found anything, and sets the exit code. */
export async function runClient(
  options: ClientOptions,
  work: (client: Client) => Promise<boolean>,
): Promise<void> {
  const terminal = new Terminal();
  process.stderr.on('error', () => {}); // if stderr is closed, the exit code still reports
  try {
    const client = { server: await serverOf(options), output: new Output(), terminal };
    if (options.environment) await checkEnvironment(client.server, terminal, options.environment);
    const found = await work(client);
    process.exitCode = found ? EXIT_CODES.found : EXIT_CODES.nothingFound;
  } catch (error) {
    if (error instanceof PipeClosed) return;
    // Left to Node, even a bug of ours would exit with 1 and read as "nothing found".
    process.exitCode = EXIT_CODES.error;
    if (error instanceof CommandError) terminal.say(error.message);
    else console.error(error);
    if (!(error instanceof BadQuery)) return;
    for (const line of pointedAt(error.query, error.position)) terminal.say(`  ${line}`);
  }
}
