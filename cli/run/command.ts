import type { Command } from 'commander';
import { withCredentials } from '../remote/connection-options';
import { SERVER_COMMANDS } from '../server-commands';
import { namesFor } from '../settings/schema';
import { rolesOf } from '../settings/setting';
import { addFlags } from '../settings/sources/flags';

/** @param isChosen whether this is the command that the user typed */
export function addRunCommand(program: Command, isChosen: boolean): void {
  const command = program
    .command('run')
    .description('run a command with its Node processes traced, and a server unless one is there')
    .usage('[options] -- <command...>')
    .argument('[command...]', 'such as: npm run dev');
  // Flags after the command's first word are its own. Commander must then stop looking for the
  // program's flags after a command's name, which the other commands still allow.
  program.enablePositionalOptions(isChosen);
  withCredentials(command.passThroughOptions(isChosen));
  const flags = addFlags(command, namesFor(rolesOf(SERVER_COMMANDS.serve.parts)));
  command.action(async (words: string[], credentials) => {
    const { runTraced } = require('./run-traced') as typeof import('./run-traced');
    await runTraced(words, flags(), credentials);
  });
}
