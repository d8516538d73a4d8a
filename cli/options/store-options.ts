import { InvalidArgumentError, type Option } from 'commander';
import { DEFAULT_MAX_DISK_BYTES, DEFAULT_RETENTION_MS } from '../../store/store';
import { durationMs, setting, sizeBytes } from './setting';

export interface StoreOptions {
  readonly maxDisk?: number;
  /** In milliseconds. */
  readonly retention?: number;
  readonly sync?: boolean;
}

export interface StoreLimits {
  readonly maxDiskBytes: number;
  readonly retentionMs: number;
}

export function storeLimitsOf(options: StoreOptions): StoreLimits {
  return {
    maxDiskBytes: options.maxDisk ?? DEFAULT_MAX_DISK_BYTES,
    retentionMs: options.retention ?? DEFAULT_RETENTION_MS,
  };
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
