import { ByteReader } from '../../../proto/bytes/byte-reader';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { type PackedCell, UNKNOWN_ENVIRONMENT } from '../../charts/cell-format';
import type { TimedCells } from '../../charts/chart-builder';
import { BUCKETS_PER_DOUBLING, Histogram } from '../../charts/histogram';
import type { Intervals } from '../../charts/intervals';
import { StoreError } from '../../store';
import type { Connection, Parameters, QueryOptions } from '../connection';
import { isBetween, joined } from '../search/statement';

export function isWithin(runs: readonly Intervals[], part: number): string {
  const conditions = runs.map(
    (run) => `size = ${run.size} AND ${isBetween('minute', run.fromMinute, run.toMinute - 1)}`,
  );
  return `part = ${part} AND ${joined('any', conditions)}`;
}

const MAX_BYTES = 256 * 1024 * 1024;

const MIDDLE_US = `if(bucket = 0, 0, exp2((bucket - 1) / ${BUCKETS_PER_DOUBLING}) / 1000)`;
const KEY = 'minute, service, name, other_name, variant';

/**
 * The sums of some rows of `rollups` over all environments and versions, in order of time.
 * @param rows a query for the columns of `KEY`, `environment`, `errors`, `total_us` and `durations`
 */
export async function readCellRows(
  connection: Connection,
  rows: string,
  parameters: Parameters,
  options: QueryOptions,
): Promise<TimedCells[]> {
  // Rows of an unknown environment have no total time.
  const estimatedUs = `arraySum((bucket, count) -> count * ${MIDDLE_US}, untimed.1, untimed.2)`;
  const answer = await connection.bytes(
    `WITH sumMapIf(durations, environment = '${UNKNOWN_ENVIRONMENT}') AS untimed
    SELECT toInt32(minute), service, name, other_name, toUInt8(variant), toFloat64(sum(errors)),
      round(sumIf(total_us, environment != '${UNKNOWN_ENVIRONMENT}') + ${estimatedUs}),
      CAST(sumMap(durations), 'Tuple(Array(UInt16), Array(Float64))')
    FROM (${rows}) GROUP BY ${KEY} ORDER BY minute`,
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
    const totalUs = Math.max(0, answer.readDoubleLE(reader.take(8)));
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
    const key = { name, otherName, variant, environment: '', version: '' };
    found.push({
      minute,
      service,
      cell: { ...key, calls, errors, totalUs, start, end: packed.position },
    });
  }
  const bytes = packed.written();
  return found.map(({ minute, service, cell }) => ({
    minute,
    service,
    cells: [{ ...cell, bytes }],
  }));
}
