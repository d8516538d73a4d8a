// The server that `spanline run` starts. Its flags come as a message, since they may hold secrets.

import { holdWarnings } from '../../service/process-warnings';
import { StartupError } from '../../service/startup-error';
import { StoreError } from '../../store/store';
import { SERVER_COMMANDS } from '../server-commands';
import type { Entries } from '../settings/entries';

export interface StartReport {
  readonly failure?: string;
}

function report(outcome: StartReport): void {
  // The callback takes the error if the parent is gone.
  process.send?.(outcome, () => {});
}

process.once('message', async (flags: Entries) => {
  holdWarnings();
  const { runServer } = require('../run-server') as typeof import('../run-server');
  // The parent stops it by disconnecting, which also happens when the parent dies.
  process.once('disconnect', () => process.emit('SIGTERM'));
  try {
    await runServer(new Set(SERVER_COMMANDS.serve.parts), flags, () => report({}));
  } catch (error) {
    const isExpected = error instanceof StartupError || error instanceof StoreError;
    if (!isExpected || !process.connected) throw error;
    report({ failure: error.message });
  } finally {
    process.channel?.unref();
  }
});
