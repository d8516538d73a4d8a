import { startAgent } from '../agent/agent';
import { Forwarder } from '../agent/forwarder';
import { startCollector } from '../collector/collector';
import type { ServiceContext } from '../service/context';
import { statusRoutes } from '../service/http-app';
import { createMetrics } from '../service/metrics';
import { Resources, stopRequested } from '../service/shutdown';
import { describeAddresses } from './addresses';
import { startDemo } from './demo/start-demo';
import { localDestination } from './local-destination';
import { startSampling } from './sampling';
import { type Part, rolesOf } from './server-commands';
import { createContext } from './service-context';
import { effectiveEntries } from './settings/effective';
import type { Entries } from './settings/entries';
import { Layers } from './settings/layers';
import { LiveSettings } from './settings/live-settings';
import { keepReloading } from './settings/reload';
import { strayVariables } from './settings/sources/environment';
import { startDelivery } from './start-delivery';
import { startIntake } from './start-intake';
import { startQuery, startQueryThread } from './start-query';
import { statusRouteOf } from './status-sources';
import { watchStore } from './watch-store';

/** Wires the parts together, serves until a signal comes, then flushes and returns. */
export async function runServer(parts: ReadonlySet<Part>, flags: Entries): Promise<void> {
  // A script with `&` in it means for the server to outlive its shell.
  const script = process.env.npm_lifecycle_script ?? '';
  const stop = stopRequested(/spanline|cli\/main\.js/.test(script) && !/[^&]&(?!&)/.test(script));
  let ready = false;
  const server = await Resources.open(async (started) => {
    const roles = rolesOf(parts);
    const layers = started.add(await Layers.open(flags, process.env));
    const settings = new LiveSettings(effectiveEntries(layers.entries, roles));
    const context = createContext(settings, createMetrics(), () => ready);
    for (const warning of strayVariables(process.env)) context.log.warn(warning);
    await startParts(started, parts, settings, context);
    started.add(keepReloading(context, layers, settings, roles));
    ready = true;
    process.stdout.write(`Spanline is ready.\n\n${describeAddresses(parts, settings.current)}\n\n`);
  });

  await stop;
  ready = false;
  await server.close();
}

/** From the store outward, so that at shutdown each part can still flush into the next. */
async function startParts(
  started: Resources,
  parts: ReadonlySet<Part>,
  settings: LiveSettings,
  context: ServiceContext,
): Promise<void> {
  const onStoreEvent = watchStore(context);
  if (parts.has('collector')) {
    const intake = await startIntake(started, context, settings, onStoreEvent);
    const sampling = started.add(await startSampling(context, settings, { intake }));
    const corsOrigins = settings.current.corsOrigin;
    started.add(
      await startCollector(context, intake, { corsOrigins, sampling: sampling.collector }),
    );
    if (parts.has('query')) started.add(await startQueryThread(context, settings, onStoreEvent));
    if (parts.has('agent')) {
      const forwarder = started.add(new Forwarder(context, 'agent', localDestination(intake)));
      started.add(await startAgent(context, forwarder, sampling.agentRoutes));
    }
  } else if (parts.has('agent')) {
    const { forwarder, collectors } = await startDelivery(started, context, settings);
    const sampling = started.add(await startSampling(context, settings, { collectors }));
    started.add(await startAgent(context, forwarder, sampling.agentRoutes));
  } else {
    const ownRoutes = statusRoutes(context).use(statusRouteOf(settings.current));
    started.add(await startQuery(context, settings, onStoreEvent, ownRoutes));
  }
  if (parts.has('demo')) started.add(await startDemo(context));
}
