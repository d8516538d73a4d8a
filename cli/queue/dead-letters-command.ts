import type { Command } from 'commander';
import type { Name } from '../settings/schema';
import { addFlags } from '../settings/sources/flags';
import { wholeNumber } from '../settings/values';
import type { Action } from './run-dead-letters';

const FLAGS: Name[] = [
  ...(['config', 'queue', 'queueStream', 'queueToken', 'queueCredentials'] as const),
  ...(['queueCa', 'queueCert', 'queueKey'] as const),
];

const ACTIONS = {
  list: ['', 'print each message with its number and the reason'],
  show: ['<number>', "print a message's spans as OTLP JSON, or its bytes if it cannot be decoded"],
  replay: ['<number|all>', 'move messages back into the queue'],
  delete: ['<number|all>', 'delete messages for good'],
} as const;

export function addDeadLettersCommand(program: Command): void {
  const parent = program
    .command('dead-letters')
    .alias('set-aside')
    .description('inspect and replay the queue messages that ingesters could not store');
  for (const [action, [takes, does]] of Object.entries(ACTIONS)) {
    const command = parent.command(action).description(does);
    if (action === 'replay') command.alias('put-back');
    const numberOf = wholeNumber(1, Number.MAX_SAFE_INTEGER);
    if (takes) {
      command.argument(takes, 'as "list" shows it', (value) =>
        value === 'all' && takes.includes('all') ? value : numberOf(value),
      );
    }
    const flags = addFlags(command, FLAGS);
    command.action(async () => {
      const { runDeadLetters } =
        require('./run-dead-letters') as typeof import('./run-dead-letters');
      await runDeadLetters(action as Action, command.processedArgs[0] ?? 'all', flags());
    });
  }
}
