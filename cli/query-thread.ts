import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Registry } from 'prom-client';
import { Resources } from '../service/shutdown';
import { createContext } from './context/service-context';
import { LiveSettings } from './settings/live-settings';
import { startQuery } from './start-query';
import type { QueryThreadData, QueryThreadMessage } from './start-query-thread';

/** The main thread sends the settings whenever they change, and at last 'close'. */
async function serve(main: MessagePort, { entries, collector }: QueryThreadData): Promise<void> {
  const tell = (message: QueryThreadMessage): void => main.postMessage(message);
  const settings = new LiveSettings(entries);
  const started = new Resources();
  try {
    const own = { metrics: new Registry(), isReady: () => true };
    const context = await createContext(started, settings, own, (...denial) => tell({ denial }));
    started.add(await startQuery(context, settings, (event) => tell({ event }), collector));
    tell('ready');
    for await (const [message] of on(main, 'message')) {
      if (message === 'close') break;
      await settings.change(message).catch((error) => {
        context.log.error({ err: error }, 'The UI keeps its earlier settings');
      });
    }
    await started.close();
  } catch (error) {
    tell({ failure: (error as Error).message });
  }
  process.exit(); // of this thread alone
}

void serve(parentPort as MessagePort, workerData);
