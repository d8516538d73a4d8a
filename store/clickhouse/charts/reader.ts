import {
  type Chart,
  type ChartQuery,
  type Edge,
  type EnvironmentGaps,
  type GraphQuery,
  OTHERS,
} from '../../../analysis/graph/chart-types';
import { UNKNOWN_ENVIRONMENT } from '../../charts/cell-format';
import { buildChart, gapsIfAny } from '../../charts/chart-builder';
import { edgesOf } from '../../charts/edges';
import { cover, coverChart } from '../../charts/intervals';
import { Part, partOf } from '../../charts/pending-counts';
import { LINK_KIND } from '../../charts/span-ring';
import type { Connection, QueryOptions } from '../connection';
import { joined } from '../search/statement';
import { isWithin, readCellRows } from './cell-rows';

const isOfEnvironment = (environment: string | undefined): string =>
  environment === undefined ? 'true' : 'environment = {environment:String}';

export async function readGraph(
  connection: Connection,
  { environment, ...minutes }: GraphQuery,
  options: QueryOptions,
): Promise<Edge[]> {
  const rows = `
    SELECT 0 AS minute, service, name, other_name, variant, environment, errors, total_us, durations
    FROM (
      SELECT * FROM rollups
      WHERE ${isWithin(cover(minutes), Part.Edges)} AND ${isOfEnvironment(environment)})`;
  const services = `SELECT DISTINCT service FROM rollups WHERE ${isWithin(cover(minutes), Part.Service)}`;
  const lists = await readCellRows(connection, rows, { environment }, options);
  const named = await connection.rows<{ service: string }>(services, {}, options);
  return edgesOf(
    lists.flatMap(({ cells }) => cells),
    named.map(({ service }) => service),
  );
}

export async function readChart(
  connection: Connection,
  query: ChartQuery,
  options: QueryOptions,
): Promise<Chart> {
  const { environment, services, operation, kinds, byOperation, maxSeries } = query;
  const { firstEnd, stepMinutes: step, windowMinutes: window } = query;
  const firstStart = firstEnd - window;
  const bound = { environment, services, operation, kinds, maxSeries, step, window, firstStart };
  const isOfServices = services ? 'service IN {services:Array(String)}' : 'true';
  const rowsWhere = (...conditions: string[]): string => `
    SELECT *, minute - {firstStart:Int64} AS offset, ${byOperation ? 'name' : "''"} AS series,
      ${query.acrossServices ? "''" : 'service'} AS owner, ${query.byKind ? 'variant' : '0'} AS kind
    FROM rollups WHERE ${joined('all', [
      isWithin(coverChart(query), partOf(query)),
      // During an upgrade, an older writer may count links as spans.
      kinds ? 'variant IN {kinds:Array(UInt8)}' : `variant != ${LINK_KIND}`,
      // Not between two windows.
      'offset % {step:Int64} < {window:Int64}',
      ...conditions,
    ])}`;
  const isWanted = `${isOfServices} AND ${operation === undefined ? 'true' : 'name = {operation:String}'}`;
  const isOthers = `(service = '${OTHERS}' OR ${isOfServices} AND name = '${OTHERS}')`;
  const chosen = rowsWhere(isWanted, isOfEnvironment(environment));
  const ranking = `SELECT owner, series, kind FROM (${chosen}) GROUP BY ALL HAVING sum(calls) > 0`;
  // Whatever lies between two edges of windows is summed, and put at the first of them.
  const rows = `
    SELECT greatest(0, {firstStart:Int64} + if(offset < {window:Int64},
        ${query.pointCount > 1 ? 'offset - offset % {step:Int64}' : '0'},
        offset - least(offset % {step:Int64}, (offset - {window:Int64}) % {step:Int64}))) AS minute,
      owner AS service, series AS name, other_name, kind AS variant, environment, errors, total_us, durations
    FROM (${chosen})
    WHERE (owner, series, kind) IN (${ranking} ORDER BY sum(calls) DESC, owner, series, kind LIMIT {maxSeries:UInt32})`;

  const lists = await readCellRows(connection, rows, bound, options);
  const chart = buildChart(
    {
      ...query,
      services: undefined,
      operation: undefined,
      kinds: undefined,
      environment: undefined,
    },
    () => lists,
  );
  const seriesCount = chart.series.length < maxSeries ? '0' : `(SELECT count() FROM (${ranking}))`;
  const spansWhere = (condition: string): string => `greatest(0, sumIf(calls, ${condition}))`;
  const gapOf = (name: string): string =>
    environment === undefined || environment === name ? '0' : spansWhere(`environment = '${name}'`);
  const isGap = `environment IN ('${UNKNOWN_ENVIRONMENT}', '${OTHERS}') AND ${isWanted}`;
  const [{ count, inOthers, ...gaps }] = await connection.rows<
    { count: number; inOthers: number } & EnvironmentGaps
  >(
    `SELECT ${seriesCount} AS count, ${spansWhere(`${isOthers} AND ${isOfEnvironment(environment)}`)} AS inOthers,
      ${gapOf(UNKNOWN_ENVIRONMENT)} AS spansBeforeUpgrade, ${gapOf(OTHERS)} AS spansInOthers
    FROM (${rowsWhere(environment === undefined ? isOthers : `(${isOthers} OR ${isGap})`)})`,
    bound,
    options,
  );
  const seriesLeftOut = Math.max(0, count - maxSeries);
  return { ...chart, seriesLeftOut, spansInOthers: inOthers, ...gapsIfAny(gaps) };
}
