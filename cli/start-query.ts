import { startQueryServer } from '../query-ui/query-server';
import { localMetrics, remoteMetrics } from '../query-ui/service/metric-sources';
import { QueryService } from '../query-ui/service/query-service';
import type { ServiceContext } from '../service/context';
import type { ProcessReport } from '../service/failures/process-report';
import type { Relay } from '../service/http/relay';
import { type Closable, Resources } from '../service/shutdown';
import { queryPortOf } from './addresses';
import { readForViewing } from './files/read-spans';
import { startMcp } from './mcp/start-mcp';
import { openReader } from './open-store';
import type { LiveSettings } from './settings/live-settings';
import { querySettingsOf } from './settings/schema/query';
import { createAlerter } from './start-alerts';
import type { Listeners } from './start-query-thread';

/** The collector on the main thread, for a query server that shares its process. */
export interface LocalCollector {
  readonly relay: Relay;
  readMetrics(signal: AbortSignal): Promise<ProcessReport>;
}

export function startQuery(
  context: ServiceContext,
  settings: LiveSettings,
  { onStoreEvent, onAlertEvent }: Omit<Listeners, 'onDenial'>,
  collector?: LocalCollector,
): Promise<Closable> {
  const { statusFrom, basePath } = settings.current;
  const others = statusFrom.map((url) => remoteMetrics(url, () => context.tls.outgoing.current));
  return Resources.open(async (started) => {
    const reader = started.add(await openReader(context, settings.current, onStoreEvent));
    const sources = () => ({ queries: service, rollups: reader });
    const alerter = await createAlerter(started, context, settings, sources, onAlertEvent);
    const service: QueryService = new QueryService({
      reader,
      alerts: alerter,
      settings: () => querySettingsOf(settings.current),
      readFile: readForViewing,
      statusSources: collector ? [localMetrics(collector.readMetrics), ...others] : others,
    });
    const server = await startQueryServer(context, service, {
      port: queryPortOf(settings.current),
      basePath,
      collector: collector?.relay,
      mcp: startMcp(started, context, settings, collector?.relay),
    });
    started.add(server);
    started.add(alerter.start());
  });
}
