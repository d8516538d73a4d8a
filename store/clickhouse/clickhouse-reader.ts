import { ANY_SPAN } from '../../query-language/evaluate';
import type { StoreBackend, StoreCapabilities, StoreCore } from '../core';
import { traceIdsOf } from '../generic/paging';
import { createTraceReader } from '../generic/trace-reader';
import type { Operation, ReadOptions, StoreListener, TraceReader } from '../store';
import { type ClickHouseAddress, describeAddress } from './address';
import { clickHouseArchive } from './archive';
import { readBreakdown } from './charts/breakdown';
import { readEndpoints, readVersions } from './charts/deployments';
import { readChart, readGraph } from './charts/reader';
import { Connection } from './connection';
import { awaitFirstAttempt, ClickHouseError } from './errors';
import { clickHouseGroups } from './groups/reader';
import { scanSpans } from './scan';
import { schemaVersion } from './schema/migrate';
import { MIGRATIONS } from './schema/migrations';
import { formatPosition, MAX_POSITION_INSERTS, parsePosition } from './search/continuation';
import { newMatches } from './search/new-matches';
import { searchPage, sortKeys } from './search/pages';
import type { TraceRows } from './search/partial-rows';
import { takeSnapshot } from './search/snapshot';
import type { Source } from './search/statement';
import { summarize } from './search/summaries';
import { tagTexts } from './search/tag-texts';
import { scanTraceIds } from './search/trace-ids';
import { readTraces, rowsOfTraces, scanTraces } from './traces';

/** It writes to no table but the archive. */
export async function openClickHouseReader(
  address: ClickHouseAddress,
  report?: StoreListener,
): Promise<TraceReader> {
  const connection = new CheckedConnection(address);
  const failure = await awaitFirstAttempt(connection, connection.check());
  if (failure) report?.({ type: 'unavailable', reason: failure.message });
  return createTraceReader(clickHouseBackend(connection));
}

export function clickHouseBackend(connection: Connection): StoreBackend {
  const sourceOf = (options?: ReadOptions): Source => ({ connection, signal: options?.signal });
  const core: StoreCore = {
    async services({ signal, limit = Number.MAX_SAFE_INTEGER } = {}) {
      const sql = `SELECT DISTINCT service FROM operations WHERE operation != ''
        ORDER BY service LIMIT {limit:UInt64}`;
      const rows = await connection.rows<{ service: string }>(sql, { limit }, { signal });
      return rows.map(({ service }) => service);
    },
    operations(service, { signal, limit = Number.MAX_SAFE_INTEGER } = {}) {
      const sql = `SELECT DISTINCT service, operation AS name, kind FROM operations
        WHERE service = {service:String} AND operation != '' ORDER BY name, kind LIMIT {limit:UInt64}`;
      return connection.rows<Operation>(sql, { service, limit }, { signal });
    },
    snapshot: async (options) =>
      formatPosition(await takeSnapshot(sourceOf(options), MAX_POSITION_INSERTS)),
    traces: (traceIds, options) => readTraces(connection, traceIds, options),
    async candidates({ after, ...query }, options) {
      const search = { ...query, snapshot: parsePosition(query.snapshot).snapshot };
      return sortKeys(sourceOf(options), search, after);
    },
    close: () => connection.close(),
  };
  const capabilities: StoreCapabilities = {
    async search(search, options) {
      const snapshot = { floorUs: Number.MAX_SAFE_INTEGER, arrivalsUs: [] };
      return traceIdsOf(await sortKeys(sourceOf(options), { ...search, sort: 'newest', snapshot }));
    },
    searchPage: (request, options) => searchPage(sourceOf(options), request),
    async summary(traceId, sort, options) {
      const rows: TraceRows = (_, columns) => rowsOfTraces(connection, columns);
      const filter = { ...ANY_SPAN, sort, isLookup: true };
      return (await summarize(sourceOf(options), filter, rows, [traceId])).get(traceId);
    },
    tagKeys: (request, options) => tagTexts(sourceOf(options), { ...request, key: undefined }),
    tagValues: (request, options) => tagTexts(sourceOf(options), request),
    newMatches: (request, options) => newMatches(sourceOf(options), request),
    versions: (query, options) => readVersions(connection, query, { signal: options?.signal }),
    endpoints: (queries, options) =>
      readEndpoints(connection, queries, { signal: options?.signal }),
    graph: (query, options) => readGraph(connection, query, { signal: options?.signal }),
    chart: (query, options) => readChart(connection, query, { signal: options?.signal }),
    breakdownOfRows: (query, options) => readBreakdown(sourceOf(options), query),
    scanTrace: (traceId, options) => scanTraces(connection, [traceId], options),
    scanSpans: () => scanSpans(connection),
    scanTraceIds: (filter) => scanTraceIds(sourceOf(), filter),
    ...clickHouseGroups(connection),
    ...clickHouseArchive(connection),
  };
  return { core, capabilities };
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
      throw new ClickHouseError(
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
