import { InvalidArgumentError, type Option } from 'commander';
import type { QuerySettings } from '../../query-ui/api/trace-source';
import { durationMs, setting, wholeNumber } from './setting';

/** Durations are in milliseconds. */
export interface QueryOptions {
  readonly maxClockSkew?: number;
  readonly queryTimeout?: number;
  readonly maxAnswerSpans?: number;
  readonly maxAnswerNames?: number;
}

const DEFAULT_MAX_SPANS = 200_000;
const DEFAULT_MAX_NAMES = 50_000;

export function queryOptions(): Option[] {
  return [
    setting(
      '--max-clock-skew <duration>',
      'how far a span may be moved to fit into its parent (default: 0)',
    ).argParser(durationMs),
    setting('--query-timeout <duration>', 'how long a query may take (default: 30s)').argParser(
      timeout,
    ),
    setting(
      '--max-answer-spans <number>',
      `spans in one answer, of one trace or several (default: ${DEFAULT_MAX_SPANS})`,
    ).argParser(wholeNumber(1, 10_000_000)),
    setting(
      '--max-answer-names <number>',
      `services, or operations of one, in a list (default: ${DEFAULT_MAX_NAMES})`,
    ).argParser(wholeNumber(1, 10_000_000)),
  ];
}

export function querySettingsOf(options: QueryOptions): QuerySettings {
  return {
    maxClockSkewUs: (options.maxClockSkew ?? 0) * 1000,
    timeoutMs: options.queryTimeout ?? 30_000,
    maxSpans: options.maxAnswerSpans ?? DEFAULT_MAX_SPANS,
    maxNames: options.maxAnswerNames ?? DEFAULT_MAX_NAMES,
  };
}

function timeout(value: string): number {
  const milliseconds = durationMs(value);
  if (milliseconds < 1 || milliseconds > 86_400_000)
    throw new InvalidArgumentError('It must be from 1ms to 1d.');
  return milliseconds;
}
