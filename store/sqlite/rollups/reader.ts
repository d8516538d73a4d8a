import type { Database } from 'better-sqlite3';
import { DecodeError } from '../../../proto/decode-error';
import { type PackedCell, readCells } from '../../charts/cells';
import { buildChart, type TimedCells } from '../../charts/chart-builder';
import type { Chart, ChartQuery, Edge, Minutes } from '../../charts/chart-reader';
import { edgesOf } from '../../charts/edges';
import { Part } from '../../charts/pending-counts';
import { StoreError } from '../../store';
import { isDamage, markDamaged } from '../segment/damage';
import { prepareAll, type Statements } from '../segment/statements';
import { openRollups, rollupsPath, SIZES } from './file';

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

  constructor(dataFolder: string) {
    this.#path = rollupsPath(dataFolder);
  }

  graph(minutes: Minutes): Edge[] {
    const edges = this.#read((sql) => {
      const cells: PackedCell[] = [];
      for (const list of listsOf(sql, minutes, SIZES.length - 1, Part.Edges))
        cells.push(...list.cells);
      return edgesOf(cells);
    });
    return edges ?? [];
  }

  chart(query: ChartQuery): Chart {
    const { firstEnd, stepMinutes, windowMinutes, pointCount } = query;
    const minutes = {
      fromMinute: firstEnd - windowMinutes,
      toMinute: firstEnd + (pointCount - 1) * stepMinutes,
    };
    // No stretch may reach across the edge of a window.
    const level = SIZES.findLastIndex(
      (size) =>
        pointCount === 1 ||
        [firstEnd, stepMinutes, windowMinutes].every((number) => number % size === 0),
    );
    const part =
      query.byOperation || query.operation !== undefined ? Part.Operations : Part.Service;
    const chart = this.#read((sql) =>
      buildChart(query, () => listsOf(sql, minutes, level, part, query.services)),
    );
    return chart ?? { series: [], seriesLeftOut: 0 };
  }

  #read<Result>(read: (sql: Sql) => Result): Result | undefined {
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

function* listsOf(
  sql: Sql,
  minutes: Minutes,
  level: number,
  part: Part,
  only?: readonly string[],
): Generator<TimedCells> {
  const services = only ? JSON.stringify(only) : null;
  for (const stretches of cover(sql, minutes.fromMinute, minutes.toMinute, level)) {
    for (const row of sql.counts.raw().iterate({ ...stretches, part, services })) {
      const [minute, service, cells] = row as [number, string, Buffer];
      yield { minute, service, cells: readCells(cells) };
    }
  }
}

/**
 * Covers a range, in order, with the longest stretches that fit and are up to date. From 09:58 to
 * 12:10, that is two minutes, two hours, and ten minutes.
 */
function cover(sql: Sql, from: number, to: number, level: number): (Minutes & { size: number })[] {
  if (from >= to) return [];
  if (level === 0) return [{ size: 1, fromMinute: from, toMinute: to }];
  const size = SIZES[level];
  const finer = (start: number, end: number): (Minutes & { size: number })[] =>
    cover(sql, start, end, level - 1);
  const [first, last] = [Math.ceil(from / size) * size, Math.floor(to / size) * size];
  if (first >= last) return finer(from, to);
  const parts = [finer(from, first)];
  let next = first;
  for (const stale of sql.stale.pluck().all(size, first, last) as number[]) {
    if (stale > next) parts.push([{ size, fromMinute: next, toMinute: stale }]);
    next = stale + size;
    parts.push(finer(stale, next));
  }
  if (last > next) parts.push([{ size, fromMinute: next, toMinute: last }]);
  return [...parts, finer(last, to)].flat();
}
