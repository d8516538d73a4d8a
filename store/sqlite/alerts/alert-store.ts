import { existsSync } from 'node:fs';
import { type AlertStore, NO_ALERT_DOCUMENT } from '../../alert-store';
import { Thread } from '../thread';
import { type AlertFile, alertsPath } from './file';

/** A server that has never had a rule makes no file, and starts no thread. */
export function openSqliteAlertStore(dataFolder: string): AlertStore {
  const path = alertsPath(dataFolder);
  const thread = new Thread<AlertFile>(require.resolve('#sqlite-alert-thread'), path, undefined);
  return {
    read: async () => (existsSync(path) ? thread.call('read', undefined) : NO_ALERT_DOCUMENT),
    replace: (revision, text) => thread.call('replace', { revision, text }),
    close: () => thread.close(),
  };
}
