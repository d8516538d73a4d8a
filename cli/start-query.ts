import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Router } from 'express';
import type { QueryServerSettings } from '../query-ui/query-server';
import type { Closable, ServiceContext } from '../service/context';
import { Resources } from '../service/shutdown';
import { StartupError } from '../service/startup-error';
import { openSqliteReader } from '../store/sqlite/sqlite-reader';
import type { StoreEvent, StoreListener } from '../store/store-events';
import type { LiveSettings } from './settings/live-settings';
import { NAMES } from './settings/schema';
import { querySettingsOf } from './settings/schema/query';

export type QueryThreadMessage =
  { readonly event: StoreEvent } | { readonly failure: string } | 'ready';

const RESTART_AFTER_MS = 1000;

/** @param ownRoutes `/health`, `/metrics`, and whatever else the process answers on this port */
export function startQuery(
  context: ServiceContext,
  settings: LiveSettings,
  onStoreEvent: StoreListener,
  ownRoutes: Router,
): Promise<Closable> {
  const dataFolder = resolve(settings.current.data);
  // Loaded here, since the main thread of `serve` has no use for it.
  const { startQueryServer } =
    require('../query-ui/query-server') as typeof import('../query-ui/query-server');
  return Resources.open(async (started) => {
    const reader = started.add(await openSqliteReader(dataFolder, onStoreEvent));
    if (!existsSync(dataFolder)) {
      context.log.warn({ dataFolder }, 'The data folder does not exist yet: is --data right?');
    }
    const querySettings = (): QueryServerSettings => querySettingsOf(settings.current);
    started.add(await startQueryServer(context, reader, querySettings, ownRoutes));
  });
}

/**
 * The same on a thread of its own, for a process that also takes spans. Making an answer of 100,000
 * spans holds an event loop for seconds, and should it run out of memory, only that thread ends.
 */
export async function startQueryThread(
  context: ServiceContext,
  settings: LiveSettings,
  onStoreEvent: StoreListener,
): Promise<Closable> {
  let current: Worker | undefined;
  let restart: NodeJS.Timeout | undefined;
  let isClosing = false;
  const start = (): Promise<void> =>
    new Promise((ready, fail) => {
      const workerData = settings.entries;
      const worker = new Worker(require.resolve('./query-thread'), { workerData });
      current = worker;
      worker.on('message', (message: QueryThreadMessage) => {
        if (message === 'ready') ready();
        else if ('event' in message) onStoreEvent(message.event);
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
