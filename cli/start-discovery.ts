import type { ServiceContext } from '../service/context';
import { ConsulRegistration } from '../service/discovery/consul-registration';
import { ConsulResolver } from '../service/discovery/consul-resolver';
import { Discovery, type MetricNames } from '../service/discovery/discovery';
import {
  type DnsClient,
  DnsResolver,
  openDnsClient,
  systemSearchRules,
} from '../service/discovery/dns-resolver';
import { Members } from '../service/discovery/members';
import type { Source, SourceResolver } from '../service/discovery/source';
import { PORTS } from '../service/ports';
import type { Closable } from '../service/shutdown';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';
import { consulOf } from './settings/schema/consul';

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
    follow: (sources) =>
      discovery.follow(sources, (source) => resolverOf(source, settings.current)),
    close: () => discovery.close(),
  };
}

function resolverOf(source: Source, options: ServerOptions): SourceResolver {
  if (source.kind === 'consul') return new ConsulResolver(source, consulOf(options));
  const open = async (signal: AbortSignal): Promise<DnsClient> =>
    openDnsClient(options.dnsServer, await systemSearchRules(process.env.LOCALDOMAIN), signal);
  return new DnsResolver(source, open, options.dnsRefresh);
}

/** Lists the collector in Consul, with the port on which it takes OTLP over HTTP. */
export function startRegistration(
  context: ServiceContext,
  settings: LiveSettings,
  service: string,
): Closable {
  const { consulAdvertise, consulTag, consulTtl, singlePort } = settings.current;
  const { host = '127.0.0.1', portOffset } = context;
  return new ConsulRegistration(context, () => consulOf(settings.current), {
    service,
    address: consulAdvertise?.host ?? (host === '0.0.0.0' || host === '::' ? undefined : host),
    port: consulAdvertise?.port ?? (singlePort ?? PORTS.otlpHttp.number) + portOffset,
    tags: consulTag,
    ttlMs: consulTtl,
  });
}
