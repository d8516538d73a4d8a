import { StoreError, type TraceReader } from '../store';
import type { ClickHouseAddress } from './address';
import { archiveTrace } from './archive';
import { chartReader } from './charts/reader';
import { Connection } from './connection';
import { readOperations, readServices } from './names';
import { searchReader } from './search/reader';
import { readTraces } from './traces';

export async function openClickHouseReader(address: ClickHouseAddress): Promise<TraceReader> {
  const connection = new Connection(address);
  return {
    ...searchReader(connection),
    ...chartReader(connection),
    services: (options) => readServices(connection, options),
    operations: (service, options) => readOperations(connection, service, options),
    traces: (traceIds, options) => readTraces(connection, traceIds, options),
    scanSpans: () => {
      throw new StoreError('ClickHouse cannot be scanned yet.');
    },
    archive: (traceId) => archiveTrace(connection, traceId),
    close: () => connection.close(),
  };
}
