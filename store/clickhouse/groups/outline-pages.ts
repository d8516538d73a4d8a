import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { ByteReader } from '../../../proto/bytes/byte-reader';
import { DecodeError } from '../../../proto/decode-error';
import { NO_ENVIRONMENT } from '../../../proto/deployment';
import type { SpanKind } from '../../../proto/span';
import { LINK_KIND } from '../../charts/span-ring';
import type { CountedOutline } from '../../groups/group-counter';
import { batchesOfStep, FRESH, onEachShard, REACH_SECONDS } from '../charts/cursor';
import { batchAt, secondOf } from '../charts/schema';
import type { Connection } from '../connection';
import { Mark } from '../schema/spans';
import { GROUPS_TABLE } from './schema';

/** Of one trace, a step reads the latest so many spans, so that an endless trace cannot stall it. */
const MAX_TRACE_SPANS = 50_000;

/** What a row stands for. All come from one query, so that they come from the same replicas. */
export const enum RowType {
  /** A span that an earlier step has counted. */
  Counted = 0,
  New = 1,
  /** The new spans of a minute, service and environment. */
  Traffic = 2,
  /** How many of the batches that must be there a shard has. These rows come first. */
  Seen = 3,
}

export interface OutlineRow extends CountedOutline {
  readonly type: RowType;
  /** 53 bits of a hash. */
  readonly trace: number;
  /** For `Traffic` and `Seen`. */
  readonly count: number;
}

const inDouble = (hash: string): string => `toFloat64(bitShiftRight(${hash}, 11))`;
const NO_TEXT = "toLowCardinality('')";

/**
 * A query for what a step counts, in order of `trace` from the parameter `fromTrace` on, and the latest
 * of each trace first. Of the traces that its batches touch, it leaves out those with nothing to group.
 */
export function outlinesOfStep(connection: Connection): string {
  const outlines = connection.local('outlines');
  const { taken, seen } = batchesOfStep(connection, GROUPS_TABLE);
  const isInReach = `batch BETWEEN ${batchAt(`${secondOf('{first:UInt128}')} - ${REACH_SECONDS}`)}
    AND {last:UInt128}`;
  const wanted = `
    SELECT trace FROM ${outlines} PREWHERE bitAnd(marks, ${Mark.IsOfAGroup}) != 0
    WHERE ${isInReach} AND trace IN (SELECT trace FROM ${outlines} WHERE batch IN ${FRESH})`;
  const spans = `
    SELECT toUInt8(batch IN ${FRESH}) AS type, ${inDouble('trace')} AS trace_key, batch,
      ${inDouble('intHash64(id)')} AS id_key, if(parent = 0, -1, ${inDouble('intHash64(parent)')}) AS parent_key,
      toFloat64(minute) * ${MINUTE_US} + offset_us AS start_us, toFloat64(duration_us) AS amount,
      kind, failed, marks, service, operation, environment, version, signature, statement, db_system, example
    FROM ${outlines} PREWHERE trace IN (${wanted})
    WHERE ${isInReach} AND kind != ${LINK_KIND} AND (batch < {horizon:UInt128} OR batch IN (${taken}))`;
  const traffic = `
    SELECT ${RowType.Traffic}, ${inDouble('cityHash64(minute, service, environment)')}, 0, 0, 0,
      toFloat64(minute) * ${MINUTE_US}, toFloat64(count()), 0, 0, 0,
      service, ${NO_TEXT}, environment, ${NO_TEXT}, ${NO_TEXT}, ${NO_TEXT}, ${NO_TEXT}, ''
    FROM ${outlines} WHERE batch IN ${FRESH} AND marks != 0 GROUP BY minute, service, environment`;
  const check = `
    SELECT ${RowType.Seen}, -1, 0, 0, 0, 0, toFloat64(${seen}), 0, 0, 0, ${Array(7).fill(NO_TEXT)}, ''`;
  return `
    SELECT * EXCEPT batch FROM ${onEachShard(connection, [spans, traffic, check].join(' UNION ALL '))}
    WHERE trace_key >= {fromTrace:Float64} OR trace_key < 0
    ORDER BY trace_key, type DESC, batch DESC LIMIT ${MAX_TRACE_SPANS} BY trace_key`;
}

/**
 * The rows of that query, in lists that share their `trace`.
 * @param isCut whether the answer may end within a row, which is then left out
 */
export function* decodeTraces(answer: Uint8Array, isCut: boolean): Generator<OutlineRow[]> {
  const reader = new ByteReader(answer);
  let rows: OutlineRow[] = [];
  while (reader.remaining > 0) {
    let row: OutlineRow;
    try {
      row = readRow(reader);
    } catch (error) {
      if (isCut && error instanceof DecodeError) break;
      throw error;
    }
    if (rows.length > 0 && rows[0].trace !== row.trace) {
      yield rows;
      rows = [];
    }
    rows.push(row);
  }
  if (rows.length > 0) yield rows;
}

function readRow(reader: ByteReader): OutlineRow {
  const { bytes, view } = reader;
  const at = reader.take(44);
  const [type, marks] = [bytes[at], bytes[at + 43]];
  const [parentId, amount] = [view.getFloat64(at + 17, true), view.getFloat64(at + 33, true)];
  const isNamed = type === RowType.Traffic || (marks & Mark.IsOfAGroup) !== 0;
  const [service, operation] = [readText(reader), readText(reader)];
  const environment = readText(reader, isNamed);
  return {
    type,
    trace: view.getFloat64(at + 1, true),
    id: view.getFloat64(at + 9, true),
    parentId: parentId < 0 ? undefined : parentId,
    startUs: view.getFloat64(at + 25, true),
    durationUs: amount,
    count: amount,
    kind: bytes[at + 41] as SpanKind,
    failed: bytes[at + 42] !== 0,
    hasFailureStatus: (marks & Mark.HasFailureStatus) !== 0,
    service,
    operation,
    environment: environment === NO_ENVIRONMENT ? '' : environment,
    version: readText(reader, isNamed),
    signature: readText(reader),
    statement: readText(reader),
    system: readText(reader),
    traceId: readText(reader).toLowerCase(),
  };
}

function readText(reader: ByteReader, isNeeded = true): string {
  const length = reader.varint32();
  if (isNeeded && length > 0) return reader.text(length);
  reader.take(length);
  return '';
}
