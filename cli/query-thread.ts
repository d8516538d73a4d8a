import { once } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Router } from 'express';
import { Registry } from 'prom-client';
import { createLog } from '../service/log';
import { PORTS } from '../service/ports';
import { ownUrl, relayTo } from '../service/relay';
import type { ServerOptions } from './options/server-options';
import { type QueryThreadMessage, startQuery } from './start-query';
import { statusRouteOf } from './status-sources';

async function serve(main: MessagePort, options: ServerOptions): Promise<void> {
  const tell = (message: QueryThreadMessage): void => main.postMessage(message);
  const { host, portOffset, logLevel } = options;
  const context = {
    log: createLog(logLevel),
    metrics: new Registry(),
    host,
    portOffset,
    isReady: () => true,
  };
  // These are the collector's, on the main thread. With them, one URL serves every command.
  const ownRoutes = Router()
    .get(['/health', '/metrics'], relayTo(context, PORTS.jaegerHttp))
    .post('/v1/traces', relayTo(context, PORTS.otlpHttp))
    .use(statusRouteOf(options, ownUrl(context, PORTS.jaegerHttp)));
  try {
    const server = await startQuery(context, options, (event) => tell({ event }), ownRoutes);
    tell('ready');
    await once(main, 'message');
    await server.close();
  } catch (error) {
    tell({ failure: (error as Error).message });
  }
  process.exit(); // of this thread alone
}

void serve(parentPort as MessagePort, workerData);
