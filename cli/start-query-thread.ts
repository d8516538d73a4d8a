import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Closable, ServiceContext } from '../service/context';
import type { Relay } from '../service/http/relay';
import { StartupError } from '../service/startup-error';
import type { StoreEvent, StoreListener } from '../store/store';
import type { DenialListener } from './context/start-access';
import type { Entries } from './settings/entries';
import type { LiveSettings } from './settings/live-settings';
import { NAMES } from './settings/schema';

export interface QueryThreadData {
  readonly entries: Entries;
  readonly collector: Relay;
}

export type QueryThreadMessage =
  | { readonly event: StoreEvent }
  | { readonly denial: Parameters<DenialListener> }
  | { readonly failure: string }
  | 'ready';

/** What the main thread counts for both. */
export interface Listeners {
  readonly onStoreEvent: StoreListener;
  readonly onDenial: DenialListener;
}

const RESTART_AFTER_MS = 1000;

/**
 * `startQuery` on a thread of its own, for a process that also takes spans. Making an answer of 100,000
 * spans holds an event loop for seconds, and should it run out of memory, only that thread ends.
 */
export async function startQueryThread(
  context: ServiceContext,
  settings: LiveSettings,
  collector: Relay,
  { onStoreEvent, onDenial }: Listeners,
): Promise<Closable> {
  let current: Worker | undefined;
  let restart: NodeJS.Timeout | undefined;
  let isClosing = false;
  const start = (): Promise<void> =>
    new Promise((ready, fail) => {
      const workerData: QueryThreadData = { entries: settings.entries, collector };
      const worker = new Worker(require.resolve('./query-thread'), { workerData });
      current = worker;
      worker.on('message', (message: QueryThreadMessage) => {
        if (message === 'ready') ready();
        else if ('event' in message) onStoreEvent(message.event);
        else if ('denial' in message) onDenial(...message.denial);
        else fail(new StartupError(message.failure));
      });
      worker.on('error', (error) => {
        context.log.error({ err: error }, 'The thread of the UI has failed');
        fail(error);
      });
      worker.on('exit', () => {
        current = undefined;
        if (isClosing) return;
        const report = (error: Error): void =>
          context.log.error({ reason: error.message }, 'The UI cannot start again yet');
        restart = setTimeout(() => start().catch(report), RESTART_AFTER_MS);
      });
    });
  settings.onChange(NAMES, () => current?.postMessage(settings.entries));
  const close = async (): Promise<void> => {
    isClosing = true;
    clearTimeout(restart);
    current?.postMessage('close');
    if (current) await once(current, 'exit');
  };
  await start().catch(async (error) => {
    await close();
    throw error;
  });
  return { close };
}
