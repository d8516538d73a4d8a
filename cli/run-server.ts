import { setFlagsFromString } from 'node:v8';
import { startAgent } from '../agent/agent';
import { Forwarder } from '../agent/forwarder';
import { type CollectorSettings, intakeRoutes, startCollector } from '../collector/collector';
import { spanMetricsRoute } from '../collector/span-metrics/exposition';
import { countAlertEvents } from '../query-ui/alerts/alert-metrics';
import type { ServiceContext } from '../service/context';
import { readReport } from '../service/failures/process-report';
import { statusRoutes } from '../service/http/app';
import { openRelay } from '../service/http/relay';
import { createMetrics } from '../service/metrics';
import { PORTS } from '../service/ports';
import { Resources, stopRequested } from '../service/shutdown';
import { describeAddresses, reachableHost } from './addresses';
import { countDenials, createContext, warnOfWeakAccess } from './create-context';
import { startDemo } from './demo/start-demo';
import { startSampling } from './sampling/start-sampling';
import { type Entries, effectiveEntries } from './settings/entries';
import { Layers } from './settings/layers';
import { LiveSettings } from './settings/live-settings';
import { keepReloading } from './settings/reload';
import { type Part, rolesOf } from './settings/setting';
import { unknownVariableWarnings } from './settings/sources/environment';
import { localDestination, startDelivery } from './start-delivery';
import { startRegistration } from './start-discovery';
import { followRedactor, startIntake } from './start-intake';
import { type Listeners, ownSpansRoute, startQueryThread } from './start-query-thread';
import { watchStore } from './watch-store';

/** Wires the parts together, serves until a signal comes, then flushes and returns. */
export async function runServer(
  parts: ReadonlySet<Part>,
  flags: Entries,
  onReady = (): void => {},
): Promise<void> {
  // A script with `&` in it means for the server to outlive its shell.
  const script = process.env.npm_lifecycle_script ?? '';
  const stop = stopRequested(/spanline|cli\/main\.js/.test(script) && !/[^&]&(?!&)/.test(script));
  let ready = false;
  const server = await Resources.open(async (started) => {
    const roles = rolesOf(parts);
    const layers = started.add(await Layers.open(flags, process.env));
    const settings = new LiveSettings(effectiveEntries(layers.entries, roles));
    const own = { metrics: createMetrics(), isReady: () => ready };
    const onDenial = countDenials(own.metrics);
    const context = await createContext(started, settings, own, onDenial);
    for (const warning of unknownVariableWarnings(process.env)) context.log.warn(warning);
    const onAlertEvent = countAlertEvents(own.metrics);
    const listeners = { onStoreEvent: watchStore(context), onDenial, onAlertEvent };
    await startParts(started, parts, settings, context, listeners);
    tuneHeapForSpans();
    started.add(keepReloading(context, layers, settings, roles));
    ready = true;
    const { consulService, sendTo } = settings.current;
    // Last, so that at shutdown it leaves Consul before any port closes.
    if (consulService && !sendTo) started.add(startRegistration(context, settings, consulService));
    process.stdout.write(`Spanline is ready.\n\n${describeAddresses(parts, settings.current)}\n\n`);
    if (roles.includes('standalone agent') || parts.has('ingester') || sendTo) return;
    warnOfWeakAccess(context.log, settings); // last, where it is seen
  });

  onReady();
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
  listeners: Listeners,
): Promise<void> {
  const { sendTo } = settings.current;
  if (sendTo) started.add(await startDemo(sendTo));
  else if (parts.has('collector')) {
    await startAroundCollector(started, parts, settings, context, listeners);
  } else if (parts.has('ingester')) {
    const { startIngester } = require('./queue/open-queue') as typeof import('./queue/open-queue');
    await startIngester(started, context, settings.current, listeners.onStoreEvent);
  } else if (parts.has('agent')) {
    const { forwarder, collectors } = await startDelivery(started, context, settings);
    const sampling = started.add(await startSampling(context, settings, { collectors }));
    started.add(
      await startAgent(context, forwarder, sampling.agentRoutes, followRedactor(settings)),
    );
  } else {
    // Loaded here, since the main thread of `serve` has no use for it.
    const { startQuery } = require('./start-query') as typeof import('./start-query');
    started.add(await startQuery(context, settings, listeners));
  }
}

async function startAroundCollector(
  started: Resources,
  parts: ReadonlySet<Part>,
  settings: LiveSettings,
  context: ServiceContext,
  listeners: Listeners,
): Promise<void> {
  const { corsOrigin, singlePort } = settings.current;
  const { id, intake, adaptive, spanMetrics } = await startIntake(
    started,
    context,
    settings,
    listeners.onStoreEvent,
  );
  const sampling = started.add(await startSampling(context, settings, { adaptive }));
  const receiving: CollectorSettings = {
    id,
    corsOrigins: corsOrigin,
    sampling: sampling.collector,
    spanMetrics: spanMetricsRoute(spanMetrics),
    onLimitsChange: (listener) => settings.onChange(['maxBodySize'], listener),
  };
  if (!singlePort) started.add(await startCollector(context, intake, receiving));
  if (parts.has('query')) {
    // The UI's port has checked the token for the metrics.
    const routes = statusRoutes(context).use(
      receiving.spanMetrics,
      ownSpansRoute(intake),
      intakeRoutes(context, intake, receiving),
    );
    const { relay } = started.add(await openRelay(routes));
    if (settings.current.store === 'memory') {
      // Its spans are on this thread's heap, so the query server must run here too.
      const { startQuery } = require('./start-query') as typeof import('./start-query');
      const collector = { relay, readMetrics: () => readReport(context) };
      started.add(await startQuery(context, settings, listeners, collector));
    } else started.add(await startQueryThread(context, settings, relay, listeners));
  }
  if (parts.has('demo') || (parts.has('agent') && !singlePort)) {
    // The demo's shop needs an agent, which with a single port is for this machine alone.
    const near = singlePort ? { ...context, host: undefined } : context;
    const forwarder = started.add(new Forwarder(near, 'agent', localDestination(intake)));
    started.add(await startAgent(near, forwarder, sampling.agentRoutes));
    const port = PORTS.jaegerBinary.number + near.portOffset;
    if (parts.has('demo')) started.add(await startDemo({ host: reachableHost(near.host), port }));
  }
}

/**
 * Spans live until their commit, and no longer. V8 sees a batch outlive a collection, and from then on
 * makes every span in the old generation, where they cost a quarter more CPU and up to 100 MB. What
 * then survives a young collection is too little to be worth waking helper threads for.
 *
 * On a large machine V8 also lets each thread's heap grow to four times what is alive before it
 * collects, which would make the limits on memory mean little.
 *
 * Call it once the threads are up: after any change of flags, they start without Node's code cache.
 */
function tuneHeapForSpans(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
  setFlagsFromString('--no-parallel-scavenge');
  setFlagsFromString('--heap-growing-percent=25');
}
