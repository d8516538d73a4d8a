import { resolve } from 'node:path';
import { ConsulFinder } from '../agent/discovery/consul-finder';
import { Discovery } from '../agent/discovery/discovery';
import { DnsFinder } from '../agent/discovery/dns-finder';
import { Members } from '../agent/discovery/members';
import { type NameService, openNameService } from '../agent/discovery/name-service';
import { systemSearchRules } from '../agent/discovery/search-domains';
import type { Finder, Source } from '../agent/discovery/source';
import { Forwarder } from '../agent/forwarder';
import { OtlpDestination } from '../agent/otlp-destination';
import type { StrategySource } from '../agent/sampling/client-routes';
import { CollectorStrategies } from '../agent/sampling/collector-strategies';
import type { ServiceContext } from '../service/context';
import type { Resources } from '../service/shutdown';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';
import { consulOf } from './settings/schema/consul';
import { startSpool } from './start-spool';

export interface Delivery {
  readonly forwarder: Forwarder;
  /** Where a lone agent asks for sampling strategies. */
  readonly collectors?: StrategySource;
}

/** A lone agent's way to its collectors. */
export async function startDelivery(
  started: Resources,
  context: ServiceContext,
  settings: LiveSettings,
): Promise<Delivery> {
  const spooling = await startSpool(started, resolve(settings.current.data), settings.current);
  const members = new Members(() => ({
    token: settings.current.collectorToken,
    tls: context.tls.outgoing.current,
  }));
  // Before the forwarder, which so can still find collectors while it flushes at shutdown.
  const discovery = started.add(new Discovery(context, members));
  const follow = (options: ServerOptions): Promise<void> =>
    discovery.follow(options.collector, (source) => finderOf(source, options));
  await follow(settings.current);
  settings.onChange(['collector', 'dnsServer', 'dnsRefresh', 'consulToken'], follow);
  const destination = new OtlpDestination(members, context.log);
  return {
    collectors: new CollectorStrategies(context, members),
    forwarder: started.add(new Forwarder(context, 'agent', destination, spooling)),
  };
}

function finderOf(source: Source, options: ServerOptions): Finder {
  if (source.kind === 'consul') return new ConsulFinder(source, consulOf(options));
  const open = async (signal: AbortSignal): Promise<NameService> =>
    openNameService(options.dnsServer, await systemSearchRules(process.env.LOCALDOMAIN), signal);
  return new DnsFinder(source, open, options.dnsRefresh);
}
