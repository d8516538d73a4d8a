import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Router } from 'express';
import { Registry } from 'prom-client';
import { PORTS } from '../service/ports';
import { ownUrl, relayTo } from '../service/relay';
import { createContext } from './service-context';
import { LiveSettings } from './settings/live-settings';
import { type QueryThreadMessage, startQuery } from './start-query';
import { statusRouteOf } from './status-sources';

/** The main thread sends the settings whenever they change, and at last 'close'. */
async function serve(main: MessagePort, settings: LiveSettings): Promise<void> {
  const tell = (message: QueryThreadMessage): void => main.postMessage(message);
  const context = createContext(settings, new Registry(), () => true);
  // These are the collector's, on the main thread. With them, one URL serves every command.
  const ownRoutes = Router()
    .get(['/health', '/metrics'], relayTo(context, PORTS.jaegerHttp))
    .post('/v1/traces', relayTo(context, PORTS.otlpHttp))
    .use(statusRouteOf(settings.current, ownUrl(context, PORTS.jaegerHttp)));
  try {
    const server = await startQuery(context, settings, (event) => tell({ event }), ownRoutes);
    tell('ready');
    for await (const [message] of on(main, 'message')) {
      if (message === 'close') break;
      await settings.change(message).catch((error) => {
        context.log.error({ err: error }, 'The UI keeps its earlier settings');
      });
    }
    await server.close();
  } catch (error) {
    tell({ failure: (error as Error).message });
  }
  process.exit(); // of this thread alone
}

void serve(parentPort as MessagePort, new LiveSettings(workerData));
