import { createHash } from 'node:crypto';

/*
 * Format 1 of a spool file is records, one after another:
 *
 *   "SpLr", checksum (8 bytes), number of spans (4), length of the body (4), the body
 *
 * Numbers are big-endian. The checksum is the start of the SHA-256 of the rest of the record, and the
 * body is an OTLP `ExportTraceServiceRequest`. Bodies that are joined are one such request again.
 */

export interface Batch {
  readonly body: Buffer;
  readonly spanCount: number;
}

const MAGIC = Buffer.from('SpLr');
const CHECKED_FROM = 12;
const HEADER_BYTES = 20;
/** So that a file full of magic numbers costs a bounded number of passes. */
const MAX_BAD_RECORDS = 64;

export function encodeRecord({ body, spanCount }: Batch): Buffer {
  const record = Buffer.concat([MAGIC, Buffer.alloc(HEADER_BYTES - MAGIC.length), body]);
  record.writeUInt32BE(spanCount, CHECKED_FROM);
  record.writeUInt32BE(body.length, CHECKED_FROM + 4);
  checksumOf(record).copy(record, MAGIC.length);
  return record;
}

/** The records that are whole, joined. After one that is not, it goes on at the next magic number. */
export function decodeRecords(file: Buffer): Batch {
  const records = [...intactRecords(file)].map(({ start, end }) => file.subarray(start, end));
  return {
    body: Buffer.concat(records.map((record) => record.subarray(HEADER_BYTES))),
    spanCount: records.reduce((sum, record) => sum + record.readUInt32BE(CHECKED_FROM), 0),
  };
}

/**
 * How many spans were written to a file that was never sealed. A last record that is cut short is what
 * a kill leaves, and counts for none. Any other damage counts for what its header says, or else for one.
 */
export function countWritten(file: Buffer): number {
  let [count, at] = [0, 0];
  for (const { start, end } of intactRecords(file)) {
    count += claimedBy(file.subarray(at, start)) + file.readUInt32BE(start + CHECKED_FROM);
    at = end;
  }
  const rest = file.subarray(at);
  const isCutShort =
    rest.length < HEADER_BYTES ||
    (rest.indexOf(MAGIC) === 0 && HEADER_BYTES + rest.readUInt32BE(CHECKED_FROM + 4) > rest.length);
  return isCutShort ? count : count + claimedBy(rest);
}

function claimedBy(damaged: Buffer): number {
  if (damaged.length === 0) return 0;
  const claim = damaged.length < HEADER_BYTES ? 0 : damaged.readUInt32BE(CHECKED_FROM);
  return claim > 0 && claim < damaged.length ? claim : 1;
}

function* intactRecords(file: Buffer): Generator<{ start: number; end: number }> {
  let badRecords = 0;
  let at = file.indexOf(MAGIC);
  while (at >= 0 && at + HEADER_BYTES <= file.length && badRecords < MAX_BAD_RECORDS) {
    const end = at + HEADER_BYTES + file.readUInt32BE(at + CHECKED_FROM + 4);
    const record = file.subarray(at, end);
    const isIntact =
      end <= file.length && checksumOf(record).equals(record.subarray(MAGIC.length, CHECKED_FROM));
    if (isIntact) yield { start: at, end };
    else badRecords++;
    at = file.indexOf(MAGIC, isIntact ? end : at + 1);
  }
}

function checksumOf(record: Buffer): Buffer {
  return createHash('sha256')
    .update(record.subarray(CHECKED_FROM))
    .digest()
    .subarray(0, CHECKED_FROM - MAGIC.length);
}
