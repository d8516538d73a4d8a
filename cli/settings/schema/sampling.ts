import { InvalidArgumentError } from 'commander';
import type { TailSettings } from '../../../collector/sampling/tail/trace-buffer';
import { StartupError } from '../../../service/startup-error';
import { leaf, many, one, type ValuesOf } from '../setting';
import { durationWithin, numberWithin, query, sizeBytes, text } from '../values';
import { collectorList, MAX_SOURCES } from './delivery';
import { isUrl, type PROCESS_SETTINGS } from './process';

export const SAMPLING_SETTINGS = {
  samplingFile: one(filePath, {
    takes: '<file>',
    meaning: "sampling strategies in Jaeger's format",
    roles: ['collector', 'agent'],
    unset: 'all is sampled; an agent asks its collector',
    reloads: true,
  }),
  samplingTarget: one(numberWithin(0.001, 100_000), {
    takes: '<number>',
    meaning: 'samples adaptively, toward this many traces a second for each operation',
    roles: ['collector'],
    reloads: true,
  }),
  tailKeep: many(leaf(query), 'single', {
    takes: '<query>',
    meaning: 'tail sampling: stores the traces that match, plus --tail-sample-rate of the rest',
    roles: ['collector'],
    reloads: true,
  }),
  tailSampleRate: one(numberWithin(0, 1), {
    alias: 'tailShare',
    takes: '<fraction>',
    meaning: 'tail sampling: the fraction of the other traces to store, from 0 to 1',
    roles: ['collector'],
    unset: 'none',
    reloads: true,
  }),
  tailWait: one(durationWithin('100ms', '1h'), {
    takes: '<duration>',
    meaning: 'how long after its first span a trace may still match',
    roles: ['collector'],
    unset: '30s',
  }),
  tailMemory: one(sizeBytes('1MB', '2GB'), {
    takes: '<size>',
    meaning: 'the memory for traces that wait for a decision',
    roles: ['collector'],
    unset: '256MB',
  }),
  tailPeers: collectorList(
    'collector',
    'the collectors that share tail sampling, including this one; same syntax as --collector',
  ),
};

type Options = ValuesOf<typeof SAMPLING_SETTINGS> &
  Pick<ValuesOf<typeof PROCESS_SETTINGS>, 'singlePort'>;

/** Undefined when tail sampling is off. */
export function tailSettingsOf(options: Options): TailSettings | undefined {
  const { tailKeep, tailSampleRate, tailWait, tailMemory } = options;
  if (tailKeep.length === 0 && tailSampleRate === undefined) return undefined;
  return {
    keep: { type: 'any', of: tailKeep },
    sampleRate: tailSampleRate ?? 0,
    waitMs: tailWait ?? 30_000,
    maxBytes: tailMemory ?? 256 * 1024 * 1024,
  };
}

export function checkTailSampling(options: Options): void {
  const { tailWait, tailMemory, tailPeers, singlePort } = options;
  if (!tailSettingsOf(options) && (tailWait ?? tailMemory ?? tailPeers[0]) !== undefined) {
    throw new StartupError(
      '--tail-wait, --tail-memory and --tail-peers do nothing alone. Say what to keep with --tail-keep or --tail-sample-rate.',
    );
  }
  if (tailPeers.length > MAX_SOURCES) {
    throw new StartupError(`A collector takes at most ${MAX_SOURCES} items in --tail-peers.`);
  }
  if (tailPeers.length > 0 && singlePort) {
    throw new StartupError('--tail-peers needs port 4318, which --single-port leaves shut.');
  }
}

function filePath(value: string): string {
  if (!isUrl(value)) return text(value);
  throw new InvalidArgumentError('It must be a file. Download the URL to one.');
}
