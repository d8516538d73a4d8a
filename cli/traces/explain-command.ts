import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseGoDurationUs } from '../../query-language/go-duration';
import { wholeNumber } from '../settings/values';
import { clientCommand, runClient, withWindow } from './client-command';
import type { ExplainOptions } from './explain-run';
import { queryOf } from './query-words';

export function addExplainCommand(program: Command): void {
  withWindow(
    clientCommand(program, 'explain', 'say what sets the slow or the failing traces apart'),
  )
    .argument('[query...]', "which traces to compare, such as 'service=checkout'; by default all")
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
    .action((words: string[], options: ExplainOptions) => {
      // Loaded late, so that --help does not wait for it.
      const { runExplain } = require('./explain-run') as typeof import('./explain-run');
      return runClient(options, (client) => runExplain(client, queryOf(words), options));
    });
}

function durationUs(value: string): number {
  const microseconds = parseGoDurationUs(value);
  if (!microseconds) throw new InvalidArgumentError('It must be a duration such as 250ms or 1.5s.');
  return Math.ceil(microseconds);
}
