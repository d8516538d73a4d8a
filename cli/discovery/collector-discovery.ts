import type { ServiceContext } from '../../service/context';
import { ConsulFinder } from '../../service/discovery/consul-finder';
import { Discovery, type MetricNames } from '../../service/discovery/discovery';
import { DnsFinder } from '../../service/discovery/dns-finder';
import { Members } from '../../service/discovery/members';
import { type NameService, openNameService } from '../../service/discovery/name-service';
import { systemSearchRules } from '../../service/discovery/search-domains';
import type { Finder, Source } from '../../service/discovery/source';
import type { LiveSettings } from '../settings/live-settings';
import type { ServerOptions } from '../settings/schema';
import { consulOf } from '../settings/schema/consul';

/** What a look-up depends on, besides its source. */
export const LOOKUP_SETTINGS = ['dnsServer', 'dnsRefresh', 'consulToken'] as const;

interface CollectorDiscovery {
  readonly members: Members;
  /** Call it again when the sources or `LOOKUP_SETTINGS` change. */
  follow(sources: readonly Source[]): Promise<void>;
  close(): Promise<void>;
}

/** The collectors that an agent sends to, or that a collector has for peers. */
export function discoverCollectors(
  context: ServiceContext,
  settings: LiveSettings,
  metricNames?: MetricNames,
): CollectorDiscovery {
  const members = new Members(() => ({
    token: settings.current.collectorToken,
    tls: context.tls.outgoing.current,
  }));
  const discovery = new Discovery(context, members, metricNames);
  return {
    members,
    follow: (sources) => discovery.follow(sources, (source) => finderOf(source, settings.current)),
    close: () => discovery.close(),
  };
}

function finderOf(source: Source, options: ServerOptions): Finder {
  if (source.kind === 'consul') return new ConsulFinder(source, consulOf(options));
  const open = async (signal: AbortSignal): Promise<NameService> =>
    openNameService(options.dnsServer, await systemSearchRules(process.env.LOCALDOMAIN), signal);
  return new DnsFinder(source, open, options.dnsRefresh);
}
