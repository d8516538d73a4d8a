import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ServiceContext } from '../service/context';
import { openSqliteReader } from '../store/sqlite/sqlite-reader';
import { openSqliteWriter } from '../store/sqlite/sqlite-writer';
import type { SpanWriter, TraceReader } from '../store/store';
import type { StoreListener } from '../store/store-events';
import type { ServerOptions } from './settings/schema';
import { storeLimitsOf } from './settings/schema/store';
import { showStoreLimits } from './watch-store';

export function openWriter(
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<SpanWriter> {
  const limits = storeLimitsOf(options);
  showStoreLimits(context, limits);
  const dataFolder = resolve(options.data);
  return openSqliteWriter({ dataFolder, ...limits, sync: options.sync }, onStoreEvent);
}

export async function openReader(
  { log }: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<TraceReader> {
  const dataFolder = resolve(options.data);
  const reader = await openSqliteReader(dataFolder, onStoreEvent);
  if (!existsSync(dataFolder)) {
    log.warn({ dataFolder }, 'The data folder does not exist yet: is --data right?');
  }
  return reader;
}
