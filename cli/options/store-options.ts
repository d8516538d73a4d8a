import { InvalidArgumentError, type Option } from 'commander';
import { durationMs, setting, sizeBytes } from './setting';

export interface StoreOptions {
  readonly maxDisk?: number;
  /** In milliseconds. */
  readonly retention?: number;
  readonly sync?: boolean;
}

export function storeOptions(): Option[] {
  return [
    setting(
      '--retention <duration>',
      'how long after their arrival spans are kept; 0 for no end (default: 7d)',
    ).argParser(retention),
    setting(
      '--max-disk <size>',
      'past this, the oldest spans are deleted (default: 10GB)',
    ).argParser(sizeBytes('2MB', '100TB')),
  ];
}

function retention(value: string): number {
  const milliseconds = durationMs(value);
  if (milliseconds === 0) return Number.POSITIVE_INFINITY;
  if (milliseconds < 1000)
    throw new InvalidArgumentError('It must be at least 1s, or 0 for no end.');
  return milliseconds;
}
