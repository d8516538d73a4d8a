import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Closable } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import type { Server } from '../remote/server';
import type { Entries } from '../settings/entries';
import { isRunning } from './find-server';
import type { StartReport } from './server-process';

/** How long to look for the server of another `spanline run` that began at the same moment. */
const RIVAL_TIMEOUT_MS = 3000;

/** Gives the server that it started, or undefined if one was there. */
export async function startUnlessRunning(
  ui: Server,
  flags: Entries,
  say: (message: string) => void,
): Promise<Closable | undefined> {
  if (await isRunning(ui)) return undefined;
  try {
    return await startServer(flags, say);
  } catch (error) {
    const mayHaveRival = /is in use|Another Spanline/.test((error as Error).message);
    const deadlineMs = performance.now() + RIVAL_TIMEOUT_MS;
    while (mayHaveRival && performance.now() < deadlineMs) {
      if (await isRunning(ui)) return undefined;
      await sleep(100);
    }
    throw error;
  }
}

async function startServer(flags: Entries, say: (message: string) => void): Promise<Closable> {
  const server = fork(join(__dirname, 'server-process.js'), {
    // Out of Ctrl-C's reach: it must outlast the command, to take its last spans.
    detached: true,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    execArgv: [],
  });
  const exited = once(server, 'exit');
  const close = async (): Promise<void> => {
    server.off('exit', onLoss);
    if (server.connected) server.disconnect();
    await exited;
  };
  const onLoss = (): void => say('The server has stopped, so spans are being lost.');

  server.send(flags);
  const died: StartReport = { failure: 'The server did not start: see above.' };
  const [{ failure }] = await Promise.race([once(server, 'message'), exited.then(() => [died])]);
  if (failure) {
    await close();
    throw new StartupError(failure);
  }
  server.once('exit', onLoss);
  return { close };
}
