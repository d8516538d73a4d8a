import { existsSync } from 'node:fs';
import type { Database } from 'better-sqlite3';
import type {
  EndpointCounts,
  EndpointsQuery,
  ServiceWindow,
  VersionCounts,
  VersionsQuery,
} from '../../../analysis/deploys/counts';
import {
  type Chart,
  type ChartQuery,
  type Edge,
  type GraphQuery,
  OTHERS,
} from '../../../analysis/graph/chart-types';
import { readCells } from '../../charts/cell-format';
import { buildChart, type TimedCells } from '../../charts/chart-builder';
import { endpointCountsOf, versionCountsOf } from '../../charts/deployments';
import { edgesOf } from '../../charts/edges';
import { cover, coverChart, coverSteps, type Intervals } from '../../charts/intervals';
import { Part, partOf } from '../../charts/pending-counts';
import type { DamageListener } from '../../store';
import { prepareAll, type Statements } from '../database';
import {
  openRollups,
  rebuildMarkerPath,
  reportedFailure,
  rollupsPath,
  STALE_QUERY,
  staleIn,
} from './file';

const QUERIES = {
  stale: STALE_QUERY,
  counts: `
    SELECT minute, service, cells FROM counts
    WHERE size = @size AND part = @part AND minute >= @fromMinute AND minute < @toMinute
      AND (@services IS NULL OR service IN (SELECT value FROM json_each(@services)))
    ORDER BY minute`,
  countsOfService: `
    SELECT minute, cells FROM counts
    WHERE size = @size AND part = @part AND minute >= @fromMinute AND minute < @toMinute
      AND service = @service
    ORDER BY minute`,
  // The index has the minute before the service, so a range of minutes would pass every other service's rows.
  countsOfServiceAt: `
    SELECT minute, cells FROM counts
    WHERE size = @size AND part = @part AND minute IN (SELECT value FROM json_each(@minutes))
      AND service = @service
    ORDER BY minute`,
  services: `
    SELECT DISTINCT service FROM counts
    WHERE size = @size AND part = ${Part.Service} AND minute >= @fromMinute AND minute < @toMinute`,
};

/** The most intervals of one service that are looked up one by one, and held in memory at once. */
const MAX_SEEKS = 60;

type Sql = Statements<typeof QUERIES>;

/** Opens the file for each query, since the writer may recreate it at any time. */
export class RollupReader {
  readonly #path: string;

  /** @param checkpoint called before each row; it may throw to end the query */
  constructor(
    dataFolder: string,
    private readonly onDamage: DamageListener,
    private readonly checkpoint: () => void = () => {},
  ) {
    this.#path = rollupsPath(dataFolder);
  }

  graph({ environment, ...minutes }: GraphQuery): Edge[] {
    const edges = this.#read((sql) => {
      const runs = cover(minutes, staleIn(sql));
      return edgesOf(
        [...this.#listsOf(sql, runs, Part.Edges)].flatMap(({ cells }) => cells),
        runs.flatMap((run) => sql.services.pluck().all(run) as string[]),
        environment,
      );
    });
    return edges ?? [];
  }

  chart(query: ChartQuery): Chart {
    const part = partOf(query);
    const chart = this.#read((sql) =>
      buildChart(query, () =>
        this.#listsOf(sql, coverChart(query, staleIn(sql)), part, query.services),
      ),
    );
    return chart ?? { series: [], seriesLeftOut: 0, spansInOthers: 0 };
  }

  versions(query: VersionsQuery): VersionCounts {
    const counts = this.#read((sql) =>
      versionCountsOf(query, this.#listsIn(sql, query.windows, query.stepMinutes, Part.Service)),
    );
    return counts ?? { counts: [], isCut: false };
  }

  endpoints(queries: readonly EndpointsQuery[]): EndpointCounts[][] {
    const lists = this.#read((sql) =>
      queries.map((query) =>
        endpointCountsOf(query, this.#listsIn(sql, [query], query.stepMinutes, Part.Operations)),
      ),
    );
    return lists ?? queries.map(() => []);
  }

  *#listsIn(
    sql: Sql,
    windows: readonly ServiceWindow[],
    stepMinutes: number,
    part: Part,
  ): Generator<TimedCells> {
    for (const { service, ...minutes } of windows) {
      const runs = coverSteps(minutes, stepMinutes, staleIn(sql));
      if (service === undefined) {
        yield* this.#listsOf(sql, runs, part);
        continue;
      }
      for (const run of runs) {
        for (const row of rowsOfService(sql, run, part, service)) {
          this.checkpoint();
          const [minute, cells] = row as [number, Buffer];
          yield { minute, service, cells: readCells(cells) };
        }
      }
    }
  }

  *#listsOf(
    sql: Sql,
    runs: readonly Intervals[],
    part: Part,
    only?: readonly string[],
  ): Generator<TimedCells> {
    const services = only ? JSON.stringify([...only, OTHERS]) : null;
    for (const intervals of runs) {
      for (const row of sql.counts.raw().iterate({ ...intervals, part, services })) {
        this.checkpoint();
        const [minute, service, cells] = row as [number, string, Buffer];
        yield { minute, service, cells: readCells(cells) };
      }
    }
  }

  #read<Result>(read: (sql: Sql) => Result): Result | undefined {
    if (existsSync(rebuildMarkerPath(this.#path))) this.onDamage();
    let database: Database | undefined;
    try {
      database = openRollups(this.#path, 'read');
      return database?.transaction(read)(prepareAll(database, QUERIES));
    } catch (error) {
      throw reportedFailure(error, this.#path);
    } finally {
      database?.close();
    }
  }
}

function rowsOfService(sql: Sql, run: Intervals, part: Part, service: string): Iterable<unknown> {
  const { size, fromMinute, toMinute } = run;
  const length = (toMinute - fromMinute) / size;
  if (length > MAX_SEEKS) return sql.countsOfService.raw().iterate({ ...run, part, service });
  const minutes = JSON.stringify(Array.from({ length }, (_, at) => fromMinute + at * size));
  return sql.countsOfServiceAt.raw().all({ size, minutes, part, service });
}
