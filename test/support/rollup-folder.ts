import { openSqliteReader } from '../../store/sqlite/sqlite-reader';
import { openSqliteWriter } from '../../store/sqlite/sqlite-writer';
import { cleanUp, temporaryFolder } from './spanline';

export const closers: (() => Promise<void>)[] = [];

export async function closeFolders(): Promise<void> {
  for (const close of closers.splice(0)) await close();
  await cleanUp();
}

/** Opens a writer and a reader on a data folder. `path` is that of the file of rollups under test. */
export function folderOpener(pathOf: (dataFolder: string) => string) {
  return async function open(options = {}, dataFolder = temporaryFolder()): Promise<any> {
    const events: any[] = [];
    const writer = await openSqliteWriter({ dataFolder, ...options }, (event) =>
      events.push(event),
    );
    const reader = await openSqliteReader(dataFolder);
    const close = () => reader.close().then(() => writer.close());
    closers.push(close);
    const reopen = async (meanwhile = () => {}) => {
      await close();
      meanwhile();
      return open(options, dataFolder);
    };
    return { writer, reader, events, dataFolder, path: pathOf(dataFolder), close, reopen };
  };
}
