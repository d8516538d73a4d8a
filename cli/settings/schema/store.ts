import { InvalidArgumentError } from 'commander';
import { StartupError } from '../../../service/startup-error';
import { DEFAULT_MAX_DISK_BYTES, DEFAULT_RETENTION_MS } from '../../../store/store';
import { one, toggle } from '../setting';
import { durationMs, sizeBytes } from '../values';
import type { ServerOptions } from '.';

const MIN_STORE_BYTES = 2 * 1024 * 1024;

export interface StoreLimits {
  readonly maxDiskBytes: number;
  readonly retentionMs: number;
}

export const STORE_SETTINGS = {
  retention: one(retention, {
    takes: '<duration>',
    meaning: 'how long after their arrival spans are kept; 0 for no end',
    roles: ['collector', 'ingester'],
    default: `${DEFAULT_RETENTION_MS / 86_400_000}d`,
  }),
  maxDisk: one(sizeBytes('0', '100TB'), {
    takes: '<size>',
    meaning: "past this, the oldest spans are deleted; 0 turns an agent's spool off",
    roles: ['collector', 'ingester', 'agent'],
    unset: '10GB for the store, 1GB for a spool',
  }),
  sync: toggle({
    meaning: 'waits for the disk at each write, so that it survives a loss of power',
    roles: ['collector', 'ingester', 'agent'],
  }),
};

export function storeLimitsOf(options: ServerOptions): StoreLimits {
  const maxDiskBytes = options.maxDisk ?? DEFAULT_MAX_DISK_BYTES;
  if (maxDiskBytes < MIN_STORE_BYTES)
    throw new StartupError('A store needs --max-disk 2MB or more.');
  return { maxDiskBytes, retentionMs: options.retention };
}

function retention(value: string): number {
  const milliseconds = durationMs(value);
  if (milliseconds === 0) return Number.POSITIVE_INFINITY;
  if (milliseconds >= 1000) return milliseconds;
  throw new InvalidArgumentError('It must be at least 1s, or 0 for no end.');
}
