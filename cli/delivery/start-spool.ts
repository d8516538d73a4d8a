import { join } from 'node:path';
import type { Spooling } from '../../agent/forwarder';
import { SpoolFolder } from '../../agent/spool/spool-folder';
import { describeFolderError, lockFolder } from '../../service/folder-lock';
import type { Resources } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import type { ServerOptions } from '../settings/schema';

const DEFAULT_SPOOL_BYTES = 1024 ** 3;

/** Takes the data folder's spool for this agent alone, and reads what is in it. */
export async function startSpool(
  started: Resources,
  dataFolder: string,
  options: ServerOptions,
): Promise<Spooling | undefined> {
  const maxBytes = options.maxDisk ?? DEFAULT_SPOOL_BYTES;
  if (maxBytes === 0) return undefined;
  const folder = new SpoolFolder(join(dataFolder, 'spool'), options.sync);
  const lock = lockFolder(
    dataFolder,
    folder.path,
    'agent.lock',
    `Another agent has its spool in the data folder ${dataFolder}.`,
  );
  started.add({ close: async () => lock.close() });
  const recovered = await folder.recover().catch((error: unknown) => {
    if (error instanceof StartupError) throw error;
    throw new StartupError(describeFolderError('read', dataFolder, error));
  });
  return { folder, recovered, maxBytes };
}
