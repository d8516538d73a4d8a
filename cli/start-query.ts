import { startQueryServer } from '../query-ui/query-server';
import { localMetrics, remoteMetrics } from '../query-ui/service/metric-sources';
import { QueryService } from '../query-ui/service/query-service';
import type { ServiceContext } from '../service/context';
import type { ProcessReport } from '../service/failures/process-report';
import type { Relay } from '../service/http/relay';
import { type Closable, Resources } from '../service/shutdown';
import type { StoreListener } from '../store/store';
import { queryPortOf } from './addresses';
import { readForViewing } from './files/read-spans';
import { startMcp } from './mcp/start-mcp';
import { openReader } from './open-store';
import type { LiveSettings } from './settings/live-settings';
import { querySettingsOf } from './settings/schema/query';

/** The collector on the main thread, for a query server that shares its process. */
export interface LocalCollector {
  readonly relay: Relay;
  readMetrics(signal: AbortSignal): Promise<ProcessReport>;
}

export function startQuery(
  context: ServiceContext,
  settings: LiveSettings,
  onStoreEvent: StoreListener,
  collector?: LocalCollector,
): Promise<Closable> {
  const { statusFrom, basePath } = settings.current;
  const others = statusFrom.map((url) => remoteMetrics(url, () => context.tls.outgoing.current));
  return Resources.open(async (started) => {
    const service = new QueryService({
      reader: started.add(await openReader(context, settings.current, onStoreEvent)),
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
  });
}
