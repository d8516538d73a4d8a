#!/usr/bin/env node
import { Command } from 'commander';
import { StartupError } from '../service/startup-error';
import { explainShortage } from '../service/system-errors';
import { StoreError } from '../store/store';
import { addBackupCommand } from './backup-command';
import { addFileCommands } from './files/commands';
import { addHealthCommand } from './health-command';
import { addMcpCommand } from './mcp/command';
import { addDeadLettersCommand } from './queue/dead-letters-command';
import { addRunCommand } from './run/command';
import { addServerCommands } from './server-commands';
import { addConfigCommand } from './settings/command';
import { addSqlCommand, withCommentsAsText } from './sql/command';
import { CommandError, Terminal } from './terminal/terminal';
import { addTraceCommands } from './traces/commands';

const { version } = require('spanline/package.json') as { version: string };

const program = new Command('spanline')
  .description('Distributed tracing for Node teams. With no command, it runs "serve".')
  .version(version)
  .showHelpAfterError('Run "spanline --help" or "spanline COMMAND --help" to see what it takes.');

addServerCommands(program);
addRunCommand(program, process.argv[2] === 'run');
addConfigCommand(program);
addHealthCommand(program);
addTraceCommands(program);
addMcpCommand(program);
addFileCommands(program);
addSqlCommand(program);
addBackupCommand(program);
addDeadLettersCommand(program);

/** Commander's own default command would take a mistyped command's name for an argument. */
function withDefaultCommand(words: string[]): string[] {
  const namesNone = words.length === 0 || words[0].startsWith('-');
  const asksProgram = words.some((word) => ['-h', '--help', '-V', '--version'].includes(word));
  return namesNone && !asksProgram ? ['serve', ...words] : words;
}

const words = withCommentsAsText(withDefaultCommand(process.argv.slice(2)));
program.parseAsync(words, { from: 'user' }).catch((error) => {
  const expected = error instanceof StartupError || error instanceof StoreError;
  const shortage = explainShortage(error);
  if (error instanceof CommandError) new Terminal().say(error.message);
  else if (shortage) console.error(`Cannot continue: ${shortage}.`);
  else console.error(expected ? error.message : error);
  process.exitCode = 1;
});
