import type { Period, Round, SamplingStore, Throughput } from '../sampling-store';
import type { ClickHouseAddress } from './address';
import { Connection } from './connection';

/** A few more rounds than the traffic estimate uses. */
const ROUNDS_PER_OPERATION = 16;
/** Enough for as many operations as a collector tracks. */
const MAX_SUMS = ROUNDS_PER_OPERATION * 20_000;
const SETTINGS = { max_execution_time: 30, max_bytes_before_external_group_by: 512 * 1024 ** 2 };

const INSERT = `INSERT INTO root_tallies
  (collector, seconds, services, operations, requests, variances, least_probabilities)
  FORMAT JSONCompactEachRow`;
const END_MS = '(intDiv(toUnixTimestamp64Milli(arrived), {roundMs:Int64}) + 1) * {roundMs:Int64}';
const IS_IN_PERIOD = `arrived >= fromUnixTimestamp64Milli({fromMs:Int64})
  AND arrived < fromUnixTimestamp64Milli({untilMs:Int64})`;
const ROUNDS = `SELECT endMs, max(counted) AS longest FROM (
    SELECT ${END_MS} AS endMs, sum(seconds) AS counted FROM root_tallies
    WHERE ${IS_IN_PERIOD} GROUP BY endMs, collector)
  GROUP BY endMs ORDER BY endMs`;
const SUMS = `SELECT ${END_MS} AS endMs, service, operation,
    sum(request) AS requestSum, sum(variance) AS varianceSum, min(probability) AS leastProbability
  FROM root_tallies
  ARRAY JOIN services AS service, operations AS operation, requests AS request,
    variances AS variance, least_probabilities AS probability
  WHERE ${IS_IN_PERIOD}
  GROUP BY endMs, service, operation
  ORDER BY endMs DESC, service, operation
  LIMIT ${ROUNDS_PER_OPERATION} BY service, operation
  LIMIT ${MAX_SUMS}`;

type MutableCounts = Map<string, Map<string, Throughput>>;

interface Sum {
  readonly endMs: number;
  readonly service: string;
  readonly operation: string;
  readonly requestSum: number;
  readonly varianceSum: number;
  readonly leastProbability: number;
}

/** Half of a surrogate pair, in one name, would have the server refuse the whole round. */
const wellFormed = (name: string): string => Buffer.from(name).toString();

/** It creates no table; the span writer does. */
export class ClickHouseSamplingStore implements SamplingStore {
  readonly #connection: Connection;

  constructor(address: ClickHouseAddress) {
    this.#connection = new Connection(address);
  }

  async nowMs(signal: AbortSignal): Promise<number> {
    const sql = 'SELECT toUnixTimestamp64Milli(now64(3)) AS nowMs';
    return (await this.#connection.rows<{ nowMs: number }>(sql, {}, { signal }))[0].nowMs;
  }

  add(collectorId: string, { counts, seconds }: Round): Promise<void> {
    const entries = [...counts].flatMap(([service, byOperation]) =>
      [...byOperation].map(([operation, throughput]) => ({
        service: wellFormed(service),
        operation: wellFormed(operation),
        ...throughput,
      })),
    );
    const fields = ['service', 'operation', 'requests', 'variance', 'leastProbability'] as const;
    const arrays = fields.map((field) => entries.map((entry) => entry[field]));
    const row = JSON.stringify([collectorId, seconds, ...arrays]);
    return this.#connection.insert(INSERT, [Buffer.from(row)]);
  }

  async read(period: Period, signal: AbortSignal): Promise<(Round & { endMs: number })[]> {
    const select = <Row>(sql: string): Promise<Row[]> =>
      this.#connection.rows<Row>(sql, { ...period }, { signal, settings: SETTINGS });
    const rounds = new Map<number, { endMs: number; seconds: number; counts: MutableCounts }>();
    for (const { endMs, longest } of await select<{ endMs: number; longest: number }>(ROUNDS)) {
      rounds.set(endMs, { endMs, seconds: longest, counts: new Map() });
    }
    for (const sum of await select<Sum>(SUMS)) {
      const { endMs, service, requestSum: requests, varianceSum: variance, leastProbability } = sum;
      const counts = rounds.get(endMs)?.counts;
      if (counts && !counts.has(service)) counts.set(service, new Map());
      counts?.get(service)?.set(sum.operation, { requests, variance, leastProbability });
    }
    return [...rounds.values()];
  }

  close(): Promise<void> {
    return this.#connection.close();
  }
}
