import type { Chart, ChartQuery, Edge, Minutes } from '../../../analysis/graph/chart-types';
import { buildChart } from '../../charts/chart-builder';
import { edgesOf } from '../../charts/edges';
import { Part } from '../../charts/pending-counts';
import { cover, coverChart, type Stretches } from '../../charts/stretches';
import type { ChartReader } from '../../store';
import type { Connection, Parameters, QueryOptions } from '../connection';
import { readCellRows } from './cell-rows';

/** The result is spread into the store's reader, so its methods must be its own properties. */
export function chartReader(connection: Connection): ChartReader {
  return {
    graph: (minutes, options) => readGraph(connection, minutes, { signal: options?.signal }),
    chart: (query, options) => readChart(connection, query, { signal: options?.signal }),
  };
}

async function readGraph(
  connection: Connection,
  minutes: Minutes,
  options: QueryOptions,
): Promise<Edge[]> {
  const [condition, parameters] = within(cover(minutes), Part.Edges);
  const rows = `
    SELECT 0 AS minute, service, name, other_name, variant, errors, durations
    FROM (SELECT * FROM rollups WHERE ${condition})`;
  return edgesOf(await readCellRows(connection, rows, parameters, options));
}

async function readChart(
  connection: Connection,
  query: ChartQuery,
  options: QueryOptions,
): Promise<Chart> {
  const { services, operation, kinds, byOperation, maxSeries } = query;
  const { firstEnd, stepMinutes: step, windowMinutes: window } = query;
  const part = byOperation || operation !== undefined ? Part.Operations : Part.Service;
  const [inRange, range] = within(coverChart(query), part);
  const parameters = { ...range, services, operation, kinds, maxSeries, step, window };
  const conditions = [
    inRange,
    services && 'service IN {services:Array(String)}',
    operation !== undefined && 'name = {operation:String}',
    kinds && 'variant IN {kinds:Array(UInt8)}',
    // Not between two windows.
    'offset % {step:Int64} < {window:Int64}',
  ];
  const chosen = `
    SELECT *, minute - {firstStart:Int64} AS offset, ${byOperation ? 'name' : "''"} AS series
    FROM rollups WHERE ${conditions.filter(Boolean).join(' AND ')}`;
  const ranking = `SELECT service, series FROM (${chosen}) GROUP BY ALL HAVING sum(calls) > 0`;
  // Whatever lies between two edges of windows is summed, and put at the first of them.
  const rows = `
    SELECT greatest(0, {firstStart:Int64} + if(offset < {window:Int64},
        ${query.pointCount > 1 ? 'offset - offset % {step:Int64}' : '0'},
        offset - least(offset % {step:Int64}, (offset - {window:Int64}) % {step:Int64}))) AS minute,
      service, series AS name, other_name, 0 AS variant, errors, durations
    FROM (${chosen})
    WHERE (service, series) IN (${ranking} ORDER BY sum(calls) DESC, service, series LIMIT {maxSeries:UInt32})`;

  const bound = { ...parameters, firstStart: firstEnd - window };
  const cells = await readCellRows(connection, rows, bound, options);
  const lists = cells.map((cell) => ({
    minute: cell.minute,
    service: cell.service,
    cells: [cell],
  }));
  const chart = buildChart({ ...query, operation: undefined, kinds: undefined }, () => lists);
  if (chart.series.length < maxSeries) return chart;
  const sql = `SELECT count() AS count FROM (${ranking})`;
  const [{ count }] = await connection.rows<{ count: number }>(sql, bound, options);
  return { ...chart, seriesLeftOut: Math.max(0, count - maxSeries) };
}

function within(runs: readonly Stretches[], part: Part): [string, Parameters] {
  const parameters: Record<string, number> = {};
  const conditions = runs.map(({ size, fromMinute, toMinute }, index) => {
    parameters[`from${index}`] = fromMinute;
    parameters[`to${index}`] = toMinute;
    return `size = ${size} AND minute >= {from${index}:Int64} AND minute < {to${index}:Int64}`;
  });
  return [`part = ${part} AND (${conditions.join(' OR ') || 'false'})`, parameters];
}
