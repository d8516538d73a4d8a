import {
  type Chart,
  type ChartQuery,
  type Edge,
  type Minutes,
  OTHERS,
} from '../../../analysis/graph/chart-types';
import { ByteReader } from '../../../proto/bytes/byte-reader';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import type { PackedCell } from '../../charts/cells';
import { buildChart, type TimedCells } from '../../charts/chart-builder';
import { edgesOf } from '../../charts/edges';
import { Histogram } from '../../charts/histogram';
import { cover, coverChart, type Intervals } from '../../charts/intervals';
import { Part, partOf } from '../../charts/pending-counts';
import { LINK_KIND } from '../../charts/span-ring';
import { StoreError } from '../../store';
import type { Connection, Parameters, QueryOptions } from '../connection';
import { isBetween, joined } from '../search/statement';

export async function readGraph(
  connection: Connection,
  minutes: Minutes,
  options: QueryOptions,
): Promise<Edge[]> {
  const rows = `
    SELECT 0 AS minute, service, name, other_name, variant, errors, durations
    FROM (SELECT * FROM rollups WHERE ${isWithin(cover(minutes), Part.Edges)})`;
  const services = `SELECT DISTINCT service FROM rollups WHERE ${isWithin(cover(minutes), Part.Service)}`;
  const lists = await readCellRows(connection, rows, {}, options);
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
  const { services, operation, kinds, byOperation, maxSeries } = query;
  const { firstEnd, stepMinutes: step, windowMinutes: window } = query;
  const firstStart = firstEnd - window;
  const bound = { services, operation, kinds, maxSeries, step, window, firstStart };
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
  const chosen = rowsWhere(
    isOfServices,
    operation === undefined ? 'true' : 'name = {operation:String}',
  );
  const others = rowsWhere(`(service = '${OTHERS}' OR ${isOfServices} AND name = '${OTHERS}')`);
  const ranking = `SELECT owner, series, kind FROM (${chosen}) GROUP BY ALL HAVING sum(calls) > 0`;
  // Whatever lies between two edges of windows is summed, and put at the first of them.
  const rows = `
    SELECT greatest(0, {firstStart:Int64} + if(offset < {window:Int64},
        ${query.pointCount > 1 ? 'offset - offset % {step:Int64}' : '0'},
        offset - least(offset % {step:Int64}, (offset - {window:Int64}) % {step:Int64}))) AS minute,
      owner AS service, series AS name, other_name, kind AS variant, errors, durations
    FROM (${chosen})
    WHERE (owner, series, kind) IN (${ranking} ORDER BY sum(calls) DESC, owner, series, kind LIMIT {maxSeries:UInt32})`;

  const lists = await readCellRows(connection, rows, bound, options);
  const chart = buildChart(
    { ...query, services: undefined, operation: undefined, kinds: undefined },
    () => lists,
  );
  const seriesCount = chart.series.length < maxSeries ? '0' : `(SELECT count() FROM (${ranking}))`;
  const [{ count, spansInOthers }] = await connection.rows<{
    count: number;
    spansInOthers: number;
  }>(
    `SELECT ${seriesCount} AS count, greatest(0, sum(calls)) AS spansInOthers FROM (${others})`,
    bound,
    options,
  );
  return { ...chart, seriesLeftOut: Math.max(0, count - maxSeries), spansInOthers };
}

function isWithin(runs: readonly Intervals[], part: Part): string {
  const conditions = runs.map(
    (run) => `size = ${run.size} AND ${isBetween('minute', run.fromMinute, run.toMinute - 1)}`,
  );
  return `part = ${part} AND ${joined('any', conditions)}`;
}

const MAX_BYTES = 256 * 1024 * 1024;

/**
 * The sums of some rows of `rollups`, in order of time.
 * @param rows a query for `minute`, `service`, `name`, `other_name`, `variant`, `errors` and `durations`
 */
async function readCellRows(
  connection: Connection,
  rows: string,
  parameters: Parameters,
  options: QueryOptions,
): Promise<TimedCells[]> {
  const answer = await connection.bytes(
    `SELECT toInt32(minute), service, name, other_name, toUInt8(variant), toFloat64(sum(errors)),
      CAST(sumMap(durations), 'Tuple(Array(UInt16), Array(Float64))')
    FROM (${rows}) GROUP BY minute, service, name, other_name, variant ORDER BY minute`,
    parameters,
    { ...options, maxBytes: MAX_BYTES },
  );
  if (answer.length > MAX_BYTES) {
    throw new StoreError('The chart is too large. Ask for fewer series, or a longer step.');
  }
  const reader = new ByteReader(answer);
  const text = (): string => reader.text(reader.varint32());
  const histogram = new Histogram();
  const packed = new ByteWriter(1024);
  const found: { minute: number; service: string; cell: Omit<PackedCell, 'bytes'> }[] = [];
  while (reader.remaining > 0) {
    const minute = answer.readInt32LE(reader.take(4));
    const [service, name, otherName, variant] = [text(), text(), text(), reader.byte()];
    const failed = answer.readDoubleLE(reader.take(8));
    const bucketsAt = reader.take(2 * reader.varint32());
    const length = reader.varint32();
    histogram.clear();
    for (let index = 0; index < length; index++) {
      const bucket = answer.readUInt16LE(bucketsAt + 2 * index);
      histogram.add(bucket, answer.readDoubleLE(reader.take(8)));
    }
    const calls = histogram.total;
    if (calls === 0) continue;
    const errors = Math.max(0, Math.min(failed, calls));
    const start = packed.position;
    histogram.write(packed);
    const cell = { name, otherName, variant, calls, errors, start, end: packed.position };
    found.push({ minute, service, cell });
  }
  const bytes = packed.written();
  return found.map(({ minute, service, cell }) => ({
    minute,
    service,
    cells: [{ ...cell, bytes }],
  }));
}
