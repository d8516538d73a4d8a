import { resolve } from 'node:path';
import type { Command } from 'commander';
import { setting, text } from './options/setting';

export function addBackupCommand(program: Command): void {
  program
    .command('backup')
    .description('copy a data folder, also while it is being written')
    .argument('<folder>', 'where to put the copy; new, or empty', text)
    .addOption(
      setting('--data <folder>', 'the data folder to copy')
        .default('spanline-data')
        .argParser(text),
    )
    .action(async (folder: string, { data }: { data: string }) => {
      const { backUp } =
        require('../store/sqlite/backup') as typeof import('../store/sqlite/backup');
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
