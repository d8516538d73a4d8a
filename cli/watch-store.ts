import { Counter, Gauge } from 'prom-client';
import type { ServiceContext } from '../service/context';
import { RateLimitedLog } from '../service/log';
import type { StoreListener } from '../store/store';
import type { StoreLimits } from './settings/schema/store';

const RETENTION = 'spanline_store_retention_seconds';
/** Damage to these is dealt with once. That to any other part is met again and again. */
const REMEDIES: Partial<Record<string, string>> = {
  segment: 'A segment is damaged and set aside; the rest is served',
  rollups: 'The rollups are damaged, and are counted anew from the stored spans',
};

export function showStoreLimits({ metrics }: ServiceContext, limits: StoreLimits): void {
  const show = (name: string, help: string, value: number): void =>
    new Gauge({ name, help, registers: [metrics] }).set(finiteOrZero(value));
  show(
    'spanline_store_max_bytes',
    'The most that the store may take; 0 for no bound.',
    limits.maxDiskBytes,
  );
  show(RETENTION, 'The retention; 0 for no end.', limits.retentionMs / 1000);
}

/** Logs and counts what the store does by itself. */
export function watchStore({ log, metrics }: ServiceContext): StoreListener {
  const registers = [metrics];
  const rateLimited = new RateLimitedLog(log);
  const bytes = new Gauge({
    name: 'spanline_store_bytes',
    help: 'What the store takes on disk, as its writer last measured it.',
    registers,
  });
  const deleted = new Counter({
    name: 'spanline_store_segments_deleted_total',
    help: 'Segments deleted for their age, or to make room.',
    labelNames: ['cause'],
    registers,
  });
  const damaged = new Counter({
    name: 'spanline_store_damaged_total',
    help: 'Times that a segment, a block, the archive or the rollups were found damaged.',
    labelNames: ['part'],
    registers,
  });
  return (event) => {
    switch (event.type) {
      case 'size':
        return bytes.set(event.bytes);
      case 'retention': {
        const gauge = metrics.getSingleMetric(RETENTION) as Gauge | undefined;
        return gauge?.set(finiteOrZero(event.retentionMs / 1000));
      }
      case 'maintenance failed':
        return rateLimited.warn("The store's upkeep has failed", { reason: event.reason });
      case 'unavailable':
        return rateLimited.warn('The store is unavailable for now', { reason: event.reason });
      case 'deleted': {
        const { cause, path } = event;
        deleted.inc({ cause });
        return cause === 'retention'
          ? log.debug({ path }, 'Deleted a segment past --retention')
          : rateLimited.warn('Deleted a segment before its time, to stay under --max-disk', {
              path,
            });
      }
      case 'damaged': {
        const { part, path, reason } = event;
        damaged.inc({ part });
        const remedy = REMEDIES[part];
        return remedy
          ? log.error({ path, reason }, remedy)
          : rateLimited.warn(`A damaged ${part} is passed over; the rest is served`, {
              path,
              reason,
            });
      }
    }
  };
}

function finiteOrZero(value: number): number {
  return Number.isFinite(value) ? value : 0;
}
