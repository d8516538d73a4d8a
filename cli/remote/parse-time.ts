import { InvalidArgumentError } from 'commander';
import { durationMs } from '../settings/values';

const ISO_8601 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:\d\d)?)?$/i;

/** Milliseconds since the epoch, from a date, a time (local unless it says) or how long ago. */
export function moment(value: string): number {
  if (/^\d[\d.a-z]*[a-z]$/.test(value)) return Date.now() - durationMs(value);
  const [, day, time = '00:00', zone = ''] = ISO_8601.exec(value) ?? [];
  const milliseconds = Date.parse(`${day}T${time}${zone.toUpperCase()}`);
  // Date.parse takes the 31st of any month.
  if (Number.isNaN(milliseconds) || !new Date(day).toISOString().startsWith(day)) {
    throw new InvalidArgumentError('It must be like 2h (ago), 2025-01-31 or 2025-01-31T09:30:00Z.');
  }
  return milliseconds;
}
