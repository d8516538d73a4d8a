import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Router } from 'express';
import type { Closable, ServiceContext } from '../service/context';
import { Resources } from '../service/shutdown';
import { StartupError } from '../service/startup-error';
import { openSqliteReader } from '../store/sqlite/sqlite-reader';
import type { StoreEvent, StoreListener } from '../store/store-events';
import { querySettingsOf } from './options/query-options';
import type { ServerOptions } from './options/server-options';

export type QueryThreadMessage =
  { readonly event: StoreEvent } | { readonly failure: string } | 'ready';

const RESTART_AFTER_MS = 1000;

/** @param ownRoutes `/health`, `/metrics`, and whatever else the process answers on this port */
export function startQuery(
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
  ownRoutes: Router,
): Promise<Closable> {
  const dataFolder = resolve(options.data);
  // Loaded here, since the main thread of `serve` has no use for it.
  const { startQueryServer } =
    require('../query-ui/query-server') as typeof import('../query-ui/query-server');
  const { readForViewing } =
    require('./files/read-for-viewing') as typeof import('./files/read-for-viewing');
  return Resources.open(async (started) => {
    const reader = started.add(await openSqliteReader(dataFolder, onStoreEvent));
    if (!existsSync(dataFolder)) {
      context.log.warn({ dataFolder }, 'The data folder does not exist yet: is --data right?');
    }
    const settings = querySettingsOf(options);
    started.add(await startQueryServer(context, reader, settings, ownRoutes, readForViewing));
  });
}

/**
 * The same on a thread of its own, for a process that also takes spans. Making an answer of 100,000
 * spans holds an event loop for seconds, and should it run out of memory, only that thread ends.
 */
export async function startQueryThread(
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<Closable> {
  let current: Worker | undefined;
  let restart: NodeJS.Timeout | undefined;
  let isClosing = false;
  const start = (): Promise<void> =>
    new Promise((ready, fail) => {
      // A URL cannot cross to a thread, and it needs none.
      const workerData = { ...options, forward: undefined };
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
