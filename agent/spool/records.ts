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

const MARK = Buffer.from('SpLr');
const CHECKED_FROM = 12;
const HEADER_BYTES = 20;
/** So that a file full of marks costs a bounded number of passes. */
const MAX_BAD_RECORDS = 64;

export function encodeRecord({ body, spanCount }: Batch): Buffer {
  const record = Buffer.concat([MARK, Buffer.alloc(HEADER_BYTES - MARK.length), body]);
  record.writeUInt32BE(spanCount, CHECKED_FROM);
  record.writeUInt32BE(body.length, CHECKED_FROM + 4);
  checksumOf(record).copy(record, MARK.length);
  return record;
}

/** The records that are whole, joined. After one that is not, it goes on at the next mark. */
export function decodeRecords(file: Buffer): Batch {
  const bodies: Buffer[] = [];
  let spanCount = 0;
  let badRecords = 0;
  let at = file.indexOf(MARK);
  while (at >= 0 && at + HEADER_BYTES <= file.length && badRecords < MAX_BAD_RECORDS) {
    const end = at + HEADER_BYTES + file.readUInt32BE(at + CHECKED_FROM + 4);
    const record = file.subarray(at, end);
    const isWhole =
      end <= file.length && checksumOf(record).equals(record.subarray(MARK.length, CHECKED_FROM));
    if (isWhole) {
      bodies.push(record.subarray(HEADER_BYTES));
      spanCount += record.readUInt32BE(CHECKED_FROM);
    } else badRecords++;
    at = file.indexOf(MARK, isWhole ? end : at + 1);
  }
  return { body: Buffer.concat(bodies), spanCount };
}

function checksumOf(record: Buffer): Buffer {
  return createHash('sha256')
    .update(record.subarray(CHECKED_FROM))
    .digest()
    .subarray(0, CHECKED_FROM - MARK.length);
}
