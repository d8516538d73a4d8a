import type { StoreListener, TraceReader } from '../store';
import { type ClickHouseAddress, describeAddress } from './address';
import { archiveTrace } from './archive';
import { chartReader } from './charts/reader';
import { Connection } from './connection';
import { ClickHouseFault } from './faults';
import { firstContact } from './first-contact';
import { readOperations, readServices } from './names';
import { scanSpans } from './scan';
import { schemaVersion } from './schema/migrate';
import { MIGRATIONS } from './schema/migrations';
import { searchReader } from './search/reader';
import { readTraces } from './traces';

/** It changes no table, and inserts only to archive a trace. */
export async function openClickHouseReader(
  address: ClickHouseAddress,
  report?: StoreListener,
): Promise<TraceReader> {
  const connection = new CheckedConnection(address);
  const fault = await firstContact(connection.check()).catch(async (error) => {
    await connection.close();
    throw error;
  });
  if (fault) report?.({ type: 'unavailable', reason: fault.message });
  return {
    ...searchReader(connection),
    ...chartReader(connection),
    services: (options) => readServices(connection, options),
    operations: (service, options) => readOperations(connection, service, options),
    traces: (traceIds, options) => readTraces(connection, traceIds, options),
    scanSpans: () => scanSpans(connection),
    archive: (traceId) => archiveTrace(connection, traceId),
    close: () => connection.close(),
  };
}

/** Sends nothing until it has once found tables of the version that this program reads. */
class CheckedConnection extends Connection {
  readonly #unchecked: Connection;
  #isChecked = false;

  constructor(address: ClickHouseAddress) {
    super(address);
    this.#unchecked = new Connection(address);
  }

  async check(signal?: AbortSignal): Promise<void> {
    if ((await schemaVersion(this.#unchecked, signal)) < MIGRATIONS.length) {
      throw new ClickHouseFault(
        `The tables at ${describeAddress(this.address)} are not made or upgraded yet. A collector or an ingester does that when it starts: is --store right?`,
        undefined,
        true,
      );
    }
    this.#isChecked = true;
  }

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.#unchecked.close()]);
  }

  protected override async attempt<Result>(
    signal: AbortSignal | undefined,
    send: () => Promise<Result>,
  ): Promise<Result> {
    if (!this.#isChecked) await this.check(signal);
    return super.attempt(signal, send);
  }
}
