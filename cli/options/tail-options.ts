import { InvalidArgumentError, type Option } from 'commander';
import type { TailSettings } from '../../collector/sampling/tail/held-traces';
import { StartupError } from '../../service/startup-error';
import type { Condition } from '../../store/query/condition';
import { parseQuery, QuerySyntaxError } from '../../store/query/parse';
import { durationMs, setting, sizeBytes, text } from './setting';

export interface TailOptions {
  readonly tailKeep?: Condition[];
  readonly tailShare?: number;
  /** In milliseconds. */
  readonly tailWait?: number;
  readonly tailMemory?: number;
}

export function tailOptions(): Option[] {
  return [
    setting(
      '--tail-keep <query>',
      'tail sampling: stores only the traces that match, and --tail-share; repeatable',
    ).argParser(addQuery),
    setting(
      '--tail-share <fraction>',
      'tail sampling: the share of the other traces to store, from 0 to 1 (default: 0)',
    ).argParser(fraction),
    setting(
      '--tail-wait <duration>',
      'how long after its first span a trace may still match (default: 30s)',
    ).argParser(wait),
    setting('--tail-memory <size>', 'for the traces that wait (default: 256MB)').argParser(
      sizeBytes('1MB', '2GB'),
    ),
  ];
}

/** Undefined when tail sampling is off. */
export function tailSettingsOf(options: TailOptions): TailSettings | undefined {
  const { tailKeep, tailShare, tailWait, tailMemory } = options;
  if (tailKeep === undefined && tailShare === undefined) {
    if (tailWait === undefined && tailMemory === undefined) return undefined;
    throw new StartupError(
      '--tail-wait and --tail-memory do nothing alone. Say what to keep with --tail-keep or --tail-share.',
    );
  }
  return {
    keep: { type: 'any', of: tailKeep ?? [] },
    share: tailShare ?? 0,
    waitMs: tailWait ?? 30_000,
    maxBytes: tailMemory ?? 256 * 1024 * 1024,
  };
}

function addQuery(value: string, earlier: Condition[] = []): Condition[] {
  try {
    return [...earlier, parseQuery(text(value))];
  } catch (error) {
    if (!(error instanceof QuerySyntaxError)) throw error;
    throw new InvalidArgumentError(`It must be a query: ${error.message}.`);
  }
}

function fraction(value: string): number {
  const number = Number(text(value));
  if (number >= 0 && number <= 1) return number;
  throw new InvalidArgumentError('It must be a number from 0 to 1, such as 0.05 for 5%.');
}

function wait(value: string): number {
  const milliseconds = durationMs(value);
  if (milliseconds >= 100 && milliseconds <= 3_600_000) return milliseconds;
  throw new InvalidArgumentError('It must be from 100ms to 1h.');
}
