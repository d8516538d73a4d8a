import type { Command } from 'commander';
import type { Name } from '../settings/schema';
import { addFlags } from '../settings/sources/flags';
import { wholeNumber } from '../settings/values';

const FLAGS: Name[] = [
  ...(['config', 'queue', 'queueStream', 'queueToken', 'queueCredentials'] as const),
  ...(['queueCa', 'queueCert', 'queueKey'] as const),
];

const ACTIONS = {
  list: ['', 'print each message with its number and the reason'],
  show: ['<number>', "print a message's spans as OTLP JSON, or its bytes if it cannot be decoded"],
  'put-back': ['<number|all>', 'move messages back into the queue'],
  delete: ['<number|all>', 'delete messages for good'],
} as const;

export type Action = keyof typeof ACTIONS;

export function addSetAsideCommand(program: Command): void {
  const parent = program
    .command('set-aside')
    .description('look at the messages that ingesters could not store, and put them back');
  for (const [action, [takes, does]] of Object.entries(ACTIONS)) {
    const command = parent.command(action).description(does);
    const numberOf = wholeNumber(1, Number.MAX_SAFE_INTEGER);
    if (takes) {
      command.argument(takes, 'as "list" shows it', (value) =>
        value === 'all' && takes.includes('all') ? value : numberOf(value),
      );
    }
    const flags = addFlags(command, FLAGS);
    command.action(async () => {
      const { runSetAside } = require('./run-set-aside') as typeof import('./run-set-aside');
      await runSetAside(action as Action, command.processedArgs[0] ?? 'all', flags());
    });
  }
}
