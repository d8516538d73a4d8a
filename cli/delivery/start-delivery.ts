import { resolve } from 'node:path';
import { Forwarder } from '../../agent/forwarder';
import { OtlpDestination } from '../../agent/otlp-destination';
import type { StrategySource } from '../../agent/sampling/client-routes';
import { CollectorStrategies } from '../../agent/sampling/collector-strategies';
import type { ServiceContext } from '../../service/context';
import type { Resources } from '../../service/shutdown';
import { discoverCollectors, LOOKUP_SETTINGS } from '../discovery/collector-discovery';
import type { LiveSettings } from '../settings/live-settings';
import { startSpool } from './start-spool';

interface Delivery {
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
  // Before the forwarder, which so can still find collectors while it flushes at shutdown.
  const { members, follow } = started.add(discoverCollectors(context, settings));
  await follow(settings.current.collector);
  settings.onChange(['collector', ...LOOKUP_SETTINGS], ({ collector }) => follow(collector));
  const destination = new OtlpDestination(members, context.log);
  return {
    collectors: new CollectorStrategies(context, members),
    forwarder: started.add(new Forwarder(context, 'agent', destination, spooling)),
  };
}
