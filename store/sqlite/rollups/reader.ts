import { existsSync } from 'node:fs';
import type { Database } from 'better-sqlite3';
import type { Chart, ChartQuery, Edge, Minutes } from '../../../analysis/graph/chart-types';
import { DecodeError } from '../../../proto/decode-error';
import { type PackedCell, readCells } from '../../charts/cells';
import { buildChart, type TimedCells } from '../../charts/chart-builder';
import { edgesOf } from '../../charts/edges';
import { Part } from '../../charts/pending-counts';
import { cover, coverChart, type Stretches } from '../../charts/stretches';
import type { DamageListener } from '../../store';
import { StoreError } from '../../store';
import { isDamage, markDamaged } from '../segment/damage';
import { prepareAll, type Statements } from '../segment/statements';
import { openRollups, rebuildMarkerPath, rollupsPath } from './file';

const QUERIES = {
  stale: 'SELECT minute FROM stale WHERE size = ? AND minute >= ? AND minute < ? ORDER BY minute',
  counts: `
    SELECT minute, service, cells FROM counts
    WHERE size = @size AND part = @part AND minute >= @fromMinute AND minute < @toMinute
      AND (@services IS NULL OR service IN (SELECT value FROM json_each(@services)))
    ORDER BY minute`,
};

type Sql = Statements<typeof QUERIES>;

/** Opens the file for each query, since the writer may make it anew at any time. */
export class RollupReader {
  readonly #path: string;

  constructor(
    dataFolder: string,
    private readonly onDamage: DamageListener,
  ) {
    this.#path = rollupsPath(dataFolder);
  }

  graph(minutes: Minutes): Edge[] {
    const edges = this.#read((sql) => {
      const cells: PackedCell[] = [];
      for (const list of listsOf(sql, cover(minutes, staleIn(sql)), Part.Edges))
        cells.push(...list.cells);
      return edgesOf(cells);
    });
    return edges ?? [];
  }

  chart(query: ChartQuery): Chart {
    const part =
      query.byOperation || query.operation !== undefined ? Part.Operations : Part.Service;
    const chart = this.#read((sql) =>
      buildChart(query, () => listsOf(sql, coverChart(query, staleIn(sql)), part, query.services)),
    );
    return chart ?? { series: [], seriesLeftOut: 0 };
  }

  #read<Result>(read: (sql: Sql) => Result): Result | undefined {
    if (existsSync(rebuildMarkerPath(this.#path))) this.onDamage();
    let database: Database | undefined;
    try {
      database = openRollups(this.#path, 'read');
      return database?.transaction(read)(prepareAll(database, QUERIES));
    } catch (error) {
      if (!isDamage(error) && !(error instanceof DecodeError)) throw error;
      markDamaged(this.#path);
      throw new StoreError(
        `${this.#path} is damaged. The collector will count the stored spans anew; try again soon.`,
      );
    } finally {
      database?.close();
    }
  }
}

function staleIn(sql: Sql): (run: Stretches) => number[] {
  return (run) => sql.stale.pluck().all(run.size, run.fromMinute, run.toMinute) as number[];
}

function* listsOf(
  sql: Sql,
  runs: readonly Stretches[],
  part: Part,
  only?: readonly string[],
): Generator<TimedCells> {
  const services = only ? JSON.stringify(only) : null;
  for (const stretches of runs) {
    for (const row of sql.counts.raw().iterate({ ...stretches, part, services })) {
      const [minute, service, cells] = row as [number, string, Buffer];
      yield { minute, service, cells: readCells(cells) };
    }
  }
}
