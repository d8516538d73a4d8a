import { resolve } from 'node:path';
import { startAgent } from '../agent/agent';
import { Forwarder } from '../agent/forwarder';
import { OtlpDestination } from '../agent/otlp-destination';
import { startCollector } from '../collector/collector';
import { Intake } from '../collector/intake';
import type { ServiceContext } from '../service/context';
import { statusRoutes } from '../service/http-app';
import { createLog } from '../service/log';
import { createMetrics } from '../service/metrics';
import { Resources, stopRequested } from '../service/shutdown';
import { openSqliteWriter } from '../store/sqlite/sqlite-writer';
import type { StoreListener } from '../store/store-events';
import { describeAddresses } from './addresses';
import { startDemo } from './demo/start-demo';
import { localDestination } from './local-destination';
import { limitsOf } from './options/limit-options';
import type { ServerOptions } from './options/server-options';
import { storeLimitsOf } from './options/store-options';
import { tailSettingsOf } from './options/tail-options';
import { startSampling } from './sampling';
import { startQuery, startQueryThread } from './start-query';
import { startSpool } from './start-spool';
import { statusRouteOf } from './status-sources';
import { showStoreLimits, watchStore } from './watch-store';

export type Part = 'agent' | 'collector' | 'query' | 'demo';

/** Wires the parts together, serves until a signal comes, then flushes and returns. */
export async function runServer(parts: ReadonlySet<Part>, options: ServerOptions): Promise<void> {
  // A script with `&` in it means for the server to outlive its shell.
  const script = process.env.npm_lifecycle_script ?? '';
  const stop = stopRequested(/spanline|cli\/main\.js/.test(script) && !/[^&]&(?!&)/.test(script));
  let ready = false;
  const context: ServiceContext = {
    log: createLog(options.logLevel),
    metrics: createMetrics(),
    host: options.host,
    portOffset: options.portOffset,
    isReady: () => ready,
  };
  const server = await Resources.open((started) => startParts(started, parts, options, context));
  ready = true;
  process.stdout.write(`Spanline is ready.\n\n${describeAddresses(parts, options)}\n\n`);

  await stop;
  ready = false;
  await server.close();
}

/** From the store outward, so that at shutdown each part can still flush into the next. */
async function startParts(
  started: Resources,
  parts: ReadonlySet<Part>,
  options: ServerOptions,
  context: ServiceContext,
): Promise<void> {
  const dataFolder = resolve(options.data);
  const onStoreEvent = watchStore(context);
  const intake = parts.has('collector')
    ? await startIntake(started, dataFolder, options, context, onStoreEvent)
    : undefined;
  const sampling =
    parts.has('collector') || parts.has('agent')
      ? started.add(await startSampling(context, options, intake))
      : undefined;
  if (intake && sampling) {
    const settings = { corsOrigins: options.corsOrigin ?? [], sampling: sampling.collector };
    started.add(await startCollector(context, intake, settings));
  }
  if (parts.has('query')) {
    const starting = intake
      ? startQueryThread(context, options, onStoreEvent)
      : startQuery(
          context,
          options,
          onStoreEvent,
          statusRoutes(context).use(statusRouteOf(options)),
        );
    started.add(await starting);
  }
  if (parts.has('agent') && sampling) {
    const forwarder = intake
      ? new Forwarder(context, 'agent', localDestination(intake))
      : new Forwarder(
          context,
          'agent',
          new OtlpDestination(...(options.collector ?? [])),
          await startSpool(started, dataFolder, options),
        );
    started.add(await startAgent(context, started.add(forwarder), sampling.agentRoutes));
  }
  if (parts.has('demo')) started.add(await startDemo(context));
}

async function startIntake(
  started: Resources,
  dataFolder: string,
  options: ServerOptions,
  context: ServiceContext,
  onStoreEvent: StoreListener,
): Promise<Intake> {
  const tailSettings = tailSettingsOf(options);
  const storeLimits = storeLimitsOf(options);
  showStoreLimits(context, storeLimits);
  const intake = new Intake(
    context,
    started.add(
      await openSqliteWriter({ dataFolder, ...storeLimits, sync: options.sync }, onStoreEvent),
    ),
    limitsOf(options),
  );
  const { forward } = options;
  if (forward) {
    const forwarder = started.add(new Forwarder(context, 'forward', new OtlpDestination(forward)));
    intake.onStored((spans, wireBytes) => forwarder.add(spans, wireBytes));
  }
  // After the forwarder, which so gets what is decided at shutdown.
  if (tailSettings) started.add(intake.sampleTails(tailSettings));
  return intake;
}
