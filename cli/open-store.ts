import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ServiceContext } from '../service/context';
import { readPems } from '../service/tls/pem-files';
import { type AlertStore, MemoryAlertStore } from '../store/alert-store';
import type { ClickHouseAddress } from '../store/clickhouse/address';
import { ClickHouseAlertStore } from '../store/clickhouse/alert-store';
import { openClickHouseReader } from '../store/clickhouse/clickhouse-reader';
import { openClickHouseWriter } from '../store/clickhouse/clickhouse-writer';
import { MemoryStore } from '../store/memory-store';
import { openSqliteAlertStore } from '../store/sqlite/alerts/alert-store';
import { openSqliteReader } from '../store/sqlite/sqlite-reader';
import { openSqliteWriter } from '../store/sqlite/sqlite-writer';
import type { SpanWriter, StoreListener, TraceReader } from '../store/store';
import type { ServerOptions } from './settings/schema';
import { storeLimitsOf } from './settings/schema/store';
import { showStoreLimits } from './watch-store';

/** The reader must share the writer's memory store. `checkStore` ensures that a process has both. */
let memoryStore: MemoryStore | undefined;

export async function openWriter(
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<SpanWriter> {
  const limits = storeLimitsOf(options);
  showStoreLimits(context, limits);
  if (options.store && (options.maxDisk !== undefined || options.sync)) {
    context.log.warn(
      `--max-disk and --sync do not apply to ${options.store === 'memory' ? 'the memory store' : 'ClickHouse'}`,
    );
  }
  if (options.store === 'memory') {
    memoryStore = new MemoryStore(limits, onStoreEvent);
    return memoryStore;
  }
  const address = await storeAddressOf(options);
  if (address)
    return openClickHouseWriter(address, { retentionMs: options.retention }, onStoreEvent);
  const { maxBytes: maxDiskBytes, retentionMs } = limits;
  const dataFolder = resolve(options.data);
  return openSqliteWriter(
    { dataFolder, maxDiskBytes, retentionMs, sync: options.sync },
    onStoreEvent,
  );
}

export async function openReader(
  { log }: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<TraceReader> {
  if (memoryStore) return memoryStore.reader();
  const address = await storeAddressOf(options);
  if (address) return openClickHouseReader(address, onStoreEvent);
  const dataFolder = resolve(options.data);
  const reader = await openSqliteReader(dataFolder, onStoreEvent);
  if (!existsSync(dataFolder)) {
    log.warn({ dataFolder }, 'The data folder does not exist yet: is --data right?');
  }
  return reader;
}

export async function openAlertStore(options: ServerOptions): Promise<AlertStore> {
  if (options.store === 'memory') return new MemoryAlertStore();
  const address = await storeAddressOf(options);
  return address ? new ClickHouseAlertStore(address) : openSqliteAlertStore(resolve(options.data));
}

/** Undefined unless the store is ClickHouse. */
export async function storeAddressOf(
  options: ServerOptions,
): Promise<ClickHouseAddress | undefined> {
  if (!options.store || options.store === 'memory') return undefined;
  const none = { setting: '' };
  const { ca } = await readPems({
    cert: none,
    key: none,
    ca: { setting: 'storeCa', value: options.storeCa },
  });
  return { ...options.store, cluster: options.storeCluster, ca };
}
