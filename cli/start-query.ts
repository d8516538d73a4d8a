import { type MetricsSource, metricsAt } from '../query-ui/api/status/route';
import { startQueryServer } from '../query-ui/query-server';
import type { Closable, ServiceContext } from '../service/context';
import { type Relay, relayTarget } from '../service/http/relay';
import { Resources } from '../service/shutdown';
import type { StoreListener } from '../store/store';
import { queryPortOf } from './addresses';
import { readForViewing } from './files/read-spans';
import { startMcp } from './mcp/start-mcp';
import { openReader } from './open-store';
import type { LiveSettings } from './settings/live-settings';
import { querySettingsOf } from './settings/schema/query';

/** @param collector the way to the collector, if this process has one */
export function startQuery(
  context: ServiceContext,
  settings: LiveSettings,
  onStoreEvent: StoreListener,
  collector?: Relay,
): Promise<Closable> {
  const { statusFrom } = settings.current;
  const others = statusFrom.map((url) => metricsAt(url, () => context.tls.outgoing.current));
  return Resources.open(async (started) => {
    const reader = started.add(await openReader(context, settings.current, onStoreEvent));
    const server = await startQueryServer(context, {
      port: queryPortOf(settings.current),
      reader,
      settings: () => querySettingsOf(settings.current),
      readFile: readForViewing,
      statusSources: collector ? [ownMetrics(collector), ...others] : others,
      collector,
      mcp: startMcp(started, context, settings, collector),
    });
    started.add(server);
  });
}

function ownMetrics(collector: Relay): MetricsSource {
  const { url, headers } = relayTarget(collector);
  return { ...metricsAt(url, () => ({ headers })), name: 'This server' };
}
