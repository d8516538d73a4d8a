import { MetricFactory } from '../../service/metrics';
import type { Closable } from '../../service/shutdown';
import type { Telemetry } from '../../service/telemetry';
import { type Entries, effectiveEntries } from './entries';
import type { Layers } from './layers';
import { differences, type LiveSettings } from './live-settings';
import { NAMES, type Name, SETTINGS } from './schema';
import { keyOf, type Role } from './setting';

/** An edit may be refused for a file that it names, which may come a moment later. */
const RETRY_MS = 5000;

/** Puts each good edit of a source in force, and says why another is not. */
export function keepReloading(
  { log, metrics }: Telemetry,
  layers: Layers,
  settings: LiveSettings,
  roles: readonly Role[],
): Closable {
  const config = new MetricFactory(metrics, 'config');
  const isValid = config.gauge(
    'valid',
    '1, or 0 while an edit is invalid and the last valid settings are in use.',
  );
  const waiting = config.gauge(
    'awaiting_restart',
    'Changed settings that take effect at the next start.',
  );
  let reported: string[] = [];
  let awaiting: Name[] = [];
  let retry: NodeJS.Timeout | undefined;

  async function apply(entries: Entries): Promise<void> {
    const next = effectiveEntries(entries, roles);
    const needRestart = differences(settings.entries, next).filter(
      (name) => !SETTINGS[name].reloads,
    );
    const kept = NAMES.map((name) => [
      name,
      (needRestart.includes(name) ? settings.entries : next)[name],
    ]);
    const changed = await settings.change(Object.fromEntries(kept));
    if (changed.length > 0) log.info({ keys: changed.map(keyOf) }, 'Reloaded the configuration');
    if (needRestart.some((name) => !awaiting.includes(name))) {
      log.warn({ keys: needRestart.map(keyOf) }, 'These settings change only with a restart');
    }
    awaiting = needRestart;
    waiting.set(needRestart.length);
  }

  async function reload(): Promise<void> {
    clearTimeout(retry);
    const refusals = await layers.offer(apply);
    if (refusals.length > 0) retry = setTimeout(() => layers.onChange(), RETRY_MS).unref();
    const problems = [...layers.problems, ...refusals];
    for (const reason of problems.filter((each) => !reported.includes(each))) {
      log.error(
        { reason },
        'The configuration cannot be used, so the last valid settings stay in use',
      );
    }
    if (reported.length > 0 && problems.length === 0) log.info('The configuration is valid again');
    reported = problems;
    isValid.set(problems.length === 0 ? 1 : 0);
  }

  // At once, since a source may have changed while the parts started.
  let reloading = reload();
  layers.onChange = () => {
    reloading = reloading.then(reload);
  };
  return {
    async close() {
      layers.onChange = () => {};
      await reloading;
    },
  };
}
