import { resolve } from 'node:path';
import { Forwarder } from '../agent/forwarder';
import { OtlpDestination } from '../agent/otlp-destination';
import type { StrategySource } from '../agent/sampling/client-routes';
import { CollectorStrategies } from '../agent/sampling/collector-strategies';
import type { ServiceContext } from '../service/context';
import type { Resources } from '../service/shutdown';
import type { LiveSettings } from './settings/live-settings';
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
  const { collector, data } = settings.current;
  const spooling = await startSpool(started, resolve(data), settings.current);
  const destination = new OtlpDestination(...collector);
  return {
    collectors: started.add(new CollectorStrategies(context, collector)),
    forwarder: started.add(new Forwarder(context, 'agent', destination, spooling)),
  };
}
