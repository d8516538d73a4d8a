import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ServiceContext } from '../service/context';
import { readPems } from '../service/tls/pem-files';
import type { ClickHouseAddress } from '../store/clickhouse/address';
import { openClickHouseReader } from '../store/clickhouse/clickhouse-reader';
import { openClickHouseWriter } from '../store/clickhouse/clickhouse-writer';
import { openSqliteReader } from '../store/sqlite/sqlite-reader';
import { openSqliteWriter } from '../store/sqlite/sqlite-writer';
import type { SpanWriter, StoreListener, TraceReader } from '../store/store';
import type { ServerOptions } from './settings/schema';
import { storeLimitsOf } from './settings/schema/store';
import { showStoreLimits } from './watch-store';

export async function openWriter(
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<SpanWriter> {
  const limits = storeLimitsOf(options);
  showStoreLimits(context, limits);
  const address = await storeAddressOf(options);
  if (address) {
    if (options.maxDisk !== undefined || options.sync) {
      context.log.warn('--max-disk and --sync do not apply to ClickHouse');
    }
    return openClickHouseWriter(address, { retentionMs: options.retention }, onStoreEvent);
  }
  const dataFolder = resolve(options.data);
  return openSqliteWriter({ dataFolder, ...limits, sync: options.sync }, onStoreEvent);
}

export async function openReader(
  { log }: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<TraceReader> {
  const address = await storeAddressOf(options);
  if (address) return openClickHouseReader(address, onStoreEvent);
  const dataFolder = resolve(options.data);
  const reader = await openSqliteReader(dataFolder, onStoreEvent);
  if (!existsSync(dataFolder)) {
    log.warn({ dataFolder }, 'The data folder does not exist yet: is --data right?');
  }
  return reader;
}

/** Undefined where the store is SQLite. */
export async function storeAddressOf(
  options: ServerOptions,
): Promise<ClickHouseAddress | undefined> {
  if (!options.store) return undefined;
  const none = { setting: '' };
  const { ca } = await readPems({
    cert: none,
    key: none,
    ca: { setting: 'storeCa', value: options.storeCa },
  });
  return { ...options.store, cluster: options.storeCluster, ca };
}
