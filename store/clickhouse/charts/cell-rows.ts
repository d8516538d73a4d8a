import { ByteReader } from '../../../proto/bytes/byte-reader';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import type { PackedCell } from '../../charts/cells';
import { Histogram } from '../../charts/histogram';
import { StoreError } from '../../store';
import type { Connection, Parameters, QueryOptions } from '../connection';

const MAX_BYTES = 256 * 1024 * 1024;

interface CellRow extends PackedCell {
  readonly minute: number;
  readonly service: string;
}

/**
 * The sums of some rows of `rollups`, in order of time.
 * @param rows a query for `minute`, `service`, `name`, `other_name`, `variant`, `errors` and `durations`
 */
export async function readCellRows(
  connection: Connection,
  rows: string,
  parameters: Parameters,
  options: QueryOptions,
): Promise<CellRow[]> {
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
  const cells: Omit<CellRow, 'bytes'>[] = [];
  while (reader.remaining > 0) {
    const minute = answer.readInt32LE(reader.take(4));
    const [service, name, otherName, variant] = [text(), text(), text(), reader.byte()];
    const failed = answer.readDoubleLE(reader.take(8));
    const bucketsAt = reader.take(2 * reader.varint32());
    const length = reader.varint32();
    histogram.clear();
    for (let index = 0; index < length; index++) {
      histogram.add(
        answer.readUInt16LE(bucketsAt + 2 * index),
        answer.readDoubleLE(reader.take(8)),
      );
    }
    const calls = histogram.total;
    if (calls === 0) continue;
    const errors = Math.max(0, Math.min(failed, calls));
    const start = packed.position;
    histogram.write(packed);
    cells.push({
      minute,
      service,
      name,
      otherName,
      variant,
      calls,
      errors,
      start,
      end: packed.position,
    });
  }
  const bytes = packed.written();
  return cells.map((cell) => ({ ...cell, bytes }));
}
