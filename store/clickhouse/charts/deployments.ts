import {
  type EndpointCounts,
  type EndpointsQuery,
  MAX_VERSION_COUNTS,
  type VersionCount,
  type VersionCounts,
  type VersionsQuery,
} from '../../../analysis/deploys/counts';
import { OTHERS } from '../../../analysis/graph/chart-types';
import { UNKNOWN_ENVIRONMENT } from '../../charts/cell-format';
import { ENDPOINT_KINDS, endpointCountsOf } from '../../charts/deployments';
import { coverSteps } from '../../charts/intervals';
import { Part } from '../../charts/pending-counts';
import { LINK_KIND } from '../../charts/span-ring';
import type { Connection, QueryOptions } from '../connection';
import { joined, Statement } from '../search/statement';
import { isWithin, readCellRows } from './cell-rows';

const WINDOWS_PER_STATEMENT = 200;
const STATEMENTS_AT_ONCE = 6;

export async function readVersions(
  connection: Connection,
  { windows, stepMinutes, environment }: VersionsQuery,
  { signal }: QueryOptions,
): Promise<VersionCounts> {
  let counts: VersionCount[] = [];
  for (
    let at = 0;
    at < windows.length && counts.length <= MAX_VERSION_COUNTS;
    at += WINDOWS_PER_STATEMENT
  ) {
    const statement = new Statement({ connection, signal });
    const inWindows = windows
      .slice(at, at + WINDOWS_PER_STATEMENT)
      .map(({ service, ...minutes }) =>
        joined('all', [
          isWithin(coverSteps(minutes, stepMinutes), Part.Service),
          service === undefined ? 'true' : `service = ${statement.text(service)}`,
        ]),
      );
    const isWanted =
      environment === undefined
        ? 'true'
        : `environment IN (${statement.text(environment)}, '${UNKNOWN_ENVIRONMENT}', '${OTHERS}')`;
    const rows = await statement.rows<VersionCount>(
      `SELECT service, environment, version, minute - minute % ${statement.bind(stepMinutes, 'Int64')} AS minute,
        sum(calls) AS spans
      FROM (SELECT * FROM rollups WHERE ${joined('any', inWindows)} AND ${isWanted} AND variant != ${LINK_KIND})
      GROUP BY ALL HAVING spans > 0 LIMIT ${MAX_VERSION_COUNTS + 1}`,
    );
    counts = counts.concat(rows);
  }
  return { counts: counts.slice(0, MAX_VERSION_COUNTS), isCut: counts.length > MAX_VERSION_COUNTS };
}

export async function readEndpoints(
  connection: Connection,
  queries: readonly EndpointsQuery[],
  options: QueryOptions,
): Promise<EndpointCounts[][]> {
  const lists: EndpointCounts[][] = [];
  while (lists.length < queries.length) {
    const next = queries.slice(lists.length, lists.length + STATEMENTS_AT_ONCE);
    lists.push(
      ...(await Promise.all(next.map((query) => endpointsOf(connection, query, options)))),
    );
  }
  return lists;
}

async function endpointsOf(
  connection: Connection,
  query: EndpointsQuery,
  options: QueryOptions,
): Promise<EndpointCounts[]> {
  const { service, environment, versions, stepMinutes } = query;
  // An operation's cell has no other name, so the version can take its place in the sums.
  const rows = `
    SELECT minute, service, name, version AS other_name, variant, environment, errors, total_us, durations
    FROM rollups
    WHERE ${isWithin(coverSteps(query, stepMinutes), Part.Operations)} AND service = {service:String}
      AND environment = {environment:String} AND version IN {versions:Array(String)}
      AND variant IN (${ENDPOINT_KINDS})`;
  const lists = await readCellRows(connection, rows, { service, environment, versions }, options);
  return endpointCountsOf(
    query,
    lists.map(({ cells, ...list }) => ({
      ...list,
      cells: cells.map((cell) => ({ ...cell, environment, version: cell.otherName })),
    })),
  );
}
