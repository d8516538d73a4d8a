import { Gauge } from 'prom-client';
import type { ServiceContext } from '../service/context';
import { RateLimitedLog } from '../service/log';
import { MetricFactory } from '../service/metrics';
import { logClockJumps } from '../service/steady-clock';
import type { StoreListener } from '../store/store';
import type { StoreLimits } from './settings/schema/store';

const RETENTION = 'spanline_store_retention_seconds';
/** These parts are repaired, and so logged, once. Other damage is met again by every query. */
const REPAIRS: Partial<Record<string, string>> = {
  segment: 'A damaged segment is quarantined; the other segments are still served',
  rollups: 'The rollups are damaged, and are being rebuilt from the stored spans',
};

export function showStoreLimits({ metrics }: ServiceContext, limits: StoreLimits): void {
  const show = (name: string, help: string, value: number): void =>
    new Gauge({ name, help, registers: [metrics] }).set(finiteOrZero(value));
  show('spanline_store_max_bytes', 'The size limit of the store; 0 for none.', limits.maxBytes);
  show(RETENTION, 'How long spans are kept; 0 for no limit.', limits.retentionMs / 1000);
}

/** Logs and counts what the store does by itself, and logs the clock jumps that it ignores. */
export function watchStore({ log, metrics }: ServiceContext): StoreListener {
  logClockJumps(log);
  const store = new MetricFactory(metrics, 'store');
  const rateLimited = new RateLimitedLog(log);
  const bytes = store.gauge('bytes', 'The size of the store, as its writer last measured it.');
  const deleted = store.counter(
    'segments_deleted',
    'Segments deleted for their age, or to make room.',
    'cause',
  );
  const damaged = store.counter(
    'damaged',
    'Times that a segment, a block, the archive or the rollups were found damaged.',
    'part',
  );
  return (event) => {
    switch (event.type) {
      case 'size':
        return bytes.set(event.bytes);
      case 'retention': {
        const gauge = metrics.getSingleMetric(RETENTION) as Gauge | undefined;
        return gauge?.set(finiteOrZero(event.retentionMs / 1000));
      }
      case 'maintenance failed':
        return rateLimited.warn('Store maintenance failed', { reason: event.reason });
      case 'unavailable':
        return rateLimited.warn('The store is unavailable for now', { reason: event.reason });
      case 'deleted': {
        const { cause, path } = event;
        deleted.inc({ cause });
        if (cause === 'retention') return log.info({ path }, 'Deleted a segment past --retention');
        const setting = cause === 'max_disk' ? '--max-disk' : '--store-max-memory';
        return log.warn({ path }, `Deleted the oldest segment to stay under ${setting}`);
      }
      case 'counts deleted': {
        const { cause, rows } = event;
        // In a full store this happens every few seconds.
        if (cause === 'retention')
          return log.debug({ rows }, 'Deleted chart counts past --retention');
        return rateLimited.warn('Deleted the oldest chart counts to stay under --max-disk', {
          rows,
        });
      }
      case 'time not counted':
        return log.warn(
          { seconds: Math.round(Math.abs(event.ms) / 1000) },
          event.ms > 0
            ? 'Some time since the last run does not count toward --retention: the machine was off, the folder is a backup or an older one, or the clock jumped forward'
            : 'The system clock jumped back since the last run; retention does not follow it',
        );
      case 'damaged': {
        const { part, path, reason } = event;
        damaged.inc({ part });
        const repair = REPAIRS[part];
        return repair
          ? log.error({ path, reason }, repair)
          : rateLimited.warn(`A damaged ${part} was skipped; results may be partial`, {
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
