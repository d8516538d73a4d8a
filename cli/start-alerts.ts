import type { AlertListener } from '../query-ui/alerts/alert-metrics';
import { Alerter } from '../query-ui/alerts/alerter';
import type { CheckSources } from '../query-ui/alerts/checks/checker';
import type { AlertSettings } from '../query-ui/alerts/rule';
import type { ServiceContext } from '../service/context';
import { PORTS } from '../service/ports';
import type { Resources } from '../service/shutdown';
import { originOf } from './addresses';
import { openAlertStore } from './open-store';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';
import { tailSettingsOf } from './settings/schema/sampling';

/** A tracer's batch, and then the store's counting, each take up to about five seconds. */
const DEFAULT_DELAY_MS = 15_000;

/** It checks nothing until it is started. */
export async function createAlerter(
  started: Resources,
  { log }: ServiceContext,
  settings: LiveSettings,
  sources: () => CheckSources,
  onEvent: AlertListener,
): Promise<Alerter> {
  const alerter = new Alerter({
    store: started.add(await openAlertStore(settings.current)),
    settings: () => alertSettingsOf(settings.current),
    sources,
    log,
    onEvent,
  });
  settings.onChange(['alerts', 'alertInterval'], () => alerter.wake());
  return alerter;
}

function alertSettingsOf(options: ServerOptions): AlertSettings {
  return {
    rules: options.alerts,
    intervalMs: options.alertInterval,
    delayMs: options.alertDelay ?? DEFAULT_DELAY_MS + (tailSettingsOf(options)?.waitMs ?? 0),
    publicUrl: options.publicUrl ?? originOf(PORTS.query, options) + (options.basePath ?? ''),
  };
}
