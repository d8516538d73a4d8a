#!/usr/bin/env node
import { Command } from 'commander';
import { StartupError } from '../service/startup-error';
import { StoreError } from '../store/store';
import { addBackupCommand } from './backup-command';
import { addFileCommands } from './files/commands';
import { type ServerOptions, serverOptions } from './options/server-options';
import type { Part } from './run-server';
import { addSqlCommand, withCommentsAsText } from './sql/command';
import { addTraceCommands } from './traces/commands';
import { addExplainCommand } from './traces/explain-command';

const { version } = require('spanline/package.json') as { version: string };

const program = new Command('spanline')
  .description('Distributed tracing for Node teams. With no command, it runs "serve".')
  .version(version)
  .showHelpAfterError('Run "spanline --help" or "spanline COMMAND --help" to see what it takes.');

function serverCommand(name: string, description: string, parts: Part[]): Command {
  const command = program.command(name).description(description);
  for (const option of serverOptions(parts)) command.addOption(option);
  return command.action(async (options: ServerOptions) => {
    // Loaded late, so that --help does not wait for the servers' libraries.
    const { runServer } = require('./run-server') as typeof import('./run-server');
    await runServer(new Set(parts), options);
  });
}

const ALL: Part[] = ['agent', 'collector', 'query'];
serverCommand('serve', 'run the agent, the collector and the UI in one process', ALL);
serverCommand('demo', 'serve, with a small traced shop that makes traffic', [...ALL, 'demo']);
serverCommand('agent', 'take spans over UDP and deliver them to a collector', ['agent']);
serverCommand('collector', 'take spans over HTTP and gRPC, and store them', ['collector']);
serverCommand('query', 'serve the UI and the API from a data folder', ['query']);
addTraceCommands(program);
addExplainCommand(program);
addFileCommands(program);
addSqlCommand(program);
addBackupCommand(program);

/** Commander's own default command would take a mistyped command's name for an argument. */
function withDefaultCommand(words: string[]): string[] {
  const namesNone = words.length === 0 || words[0].startsWith('-');
  const asksProgram = words.some((word) => ['-h', '--help', '-V', '--version'].includes(word));
  return namesNone && !asksProgram ? ['serve', ...words] : words;
}

const words = withCommentsAsText(withDefaultCommand(process.argv.slice(2)));
program.parseAsync(words, { from: 'user' }).catch((error) => {
  const expected = error instanceof StartupError || error instanceof StoreError;
  console.error(expected ? error.message : error);
  process.exitCode = 1;
});
