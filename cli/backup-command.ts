import { resolve } from 'node:path';
import type { Command } from 'commander';
import { addDataFlags } from './settings/command';
import { text } from './settings/values';

export function addBackupCommand(program: Command): void {
  const command = program
    .command('backup')
    .description('copy a data folder, also while it is being written')
    .argument('<folder>', 'where to put the copy; new, or empty', text);
  const dataFolder = addDataFlags(command, 'Use its BACKUP statement or "spanline export"');
  command.action(async (folder: string) => {
    const data = await dataFolder();
    const { backUp } = require('../store/sqlite/backup') as typeof import('../store/sqlite/backup');
    const { segments, leftOut } = await backUp(resolve(data), resolve(folder));
    console.log(
      `Copied ${segments} ${segments === 1 ? 'segment' : 'segments'} to ${resolve(folder)}.`,
    );
    console.log(
      '"spanline query --data" shows it. "spanline serve" would also apply --retention to it.',
    );
    for (const path of leftOut) console.error(`${path} is damaged, and is not in the copy.`);
    if (leftOut.length > 0) process.exitCode = 1;
  });
}
