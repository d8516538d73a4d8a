import { on, once } from 'node:events';
import { MessageChannel, type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Registry } from 'prom-client';
import type { ProcessReport } from '../service/failures/process-report';
import { Resources } from '../service/shutdown';
import { createContext } from './create-context';
import { LiveSettings } from './settings/live-settings';
import { startQuery } from './start-query';
import type { Listeners, QueryThreadData, QueryThreadMessage } from './start-query-thread';

/** The main thread sends the settings whenever they change, and at last 'close'. */
async function serve(main: MessagePort, { entries, collector }: QueryThreadData): Promise<void> {
  const send = (message: QueryThreadMessage): void => main.postMessage(message);
  const settings = new LiveSettings(entries);
  const started = new Resources();
  try {
    const own = { metrics: new Registry(), isReady: () => true };
    const context = await createContext(
      started,
      settings,
      own,
      (...denial) => send({ denial }),
      (rejection) => send({ rejection }),
    );
    const local = {
      relay: collector,
      readMetrics: (signal: AbortSignal) => readMetrics(main, signal),
    };
    const listeners: Omit<Listeners, 'onDenial'> = {
      onStoreEvent: (event) => send({ event }),
      onAlertEvent: (alert) => send({ alert }),
    };
    started.add(await startQuery(context, settings, listeners, local));
    send('ready');
    for await (const [message] of on(main, 'message')) {
      if (message === 'close') break;
      await settings.change(message).catch((error) => {
        context.log.error(
          { err: error },
          'The query thread cannot apply the new settings, and keeps the previous ones',
        );
      });
    }
    await started.close();
  } catch (error) {
    send({ failure: (error as Error).message });
  }
  process.exit(); // ends only this thread
}

async function readMetrics(main: MessagePort, signal: AbortSignal): Promise<ProcessReport> {
  const { port1, port2 } = new MessageChannel();
  main.postMessage({ sendMetricsTo: port2 } satisfies QueryThreadMessage, [port2]);
  const [report] = await once(port1, 'message', { signal }).finally(() => port1.close());
  return report;
}

void serve(parentPort as MessagePort, workerData);
