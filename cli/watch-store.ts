import { Counter, Gauge } from 'prom-client';
import type { ServiceContext } from '../service/context';
import { SparingLog } from '../service/log';
import type { StoreListener } from '../store/store-events';
import type { StoreLimits } from './settings/schema/store';

const RETENTION = 'spanline_store_retention_seconds';

export function showStoreLimits({ metrics }: ServiceContext, limits: StoreLimits): void {
  const show = (name: string, help: string, value: number): void =>
    new Gauge({ name, help, registers: [metrics] }).set(Number.isFinite(value) ? value : 0);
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
  const sparing = new SparingLog(log);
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
    if (event.type === 'size') bytes.set(event.bytes);
    else if (event.type === 'retention') {
      const seconds = Number.isFinite(event.retentionMs) ? event.retentionMs / 1000 : 0;
      (metrics.getSingleMetric(RETENTION) as Gauge | undefined)?.set(seconds);
    } else if (event.type === 'upkeep failed')
      sparing.warn("The store's upkeep has failed", { reason: event.reason });
    else if (event.type === 'unavailable')
      sparing.warn('The store is unavailable for now', { reason: event.reason });
    else if (event.type === 'deleted') {
      deleted.inc({ cause: event.cause });
      if (event.cause === 'retention')
        log.debug({ path: event.path }, 'Deleted a segment past --retention');
      else
        sparing.warn('Deleted a segment before its time, to stay under --max-disk', {
          path: event.path,
        });
    } else {
      const { part, path, reason } = event;
      damaged.inc({ part });
      if (part === 'segment')
        log.error({ path, reason }, 'A segment is damaged and set aside; the rest is served');
      else if (part === 'rollups')
        log.error(
          { path, reason },
          'The rollups are damaged, and are counted anew from the stored spans',
        );
      else sparing.warn(`A damaged ${part} is passed over; the rest is served`, { path, reason });
    }
  };
}
