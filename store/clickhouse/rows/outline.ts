import { NODE_TYPES } from '../../../analysis/graph/chart-types';
import { MAX_PEER_NAME_LENGTH, PEER_KEYS, peerOf } from '../../../analysis/graph/peers';
import type { ByteWriter } from '../../../proto/bytes/byte-writer';
import { highOfNumber } from '../../../proto/bytes/int64';
import { ZERO_SPAN_ID } from '../../../proto/ids';
import { type Span, startUs } from '../../../proto/span';
import { valueText } from '../../../proto/value-text';
import { ABSENT_KEY, SHARED_KEY } from '../../../proto/zipkin/conventions';
import { hasFailed } from '../../../query-language/trace-facts';
import { writeName } from './entry-writer';

const TELLING_KEYS = new Set([...PEER_KEYS, SHARED_KEY, ABSENT_KEY]);

/** Writes `OUTLINE_COLUMNS` in RowBinary. */
export function writeOutline(row: ByteWriter, span: Span): void {
  row.id(span.traceId);
  row.id(span.spanId);
  row.id(span.parentSpanId || ZERO_SPAN_ID);
  const durationNs = span.endTimeNs - span.startTimeNs;
  writeInt64(row, startUs(span));
  writeInt64(row, Number(durationNs / 1000n));
  writeInt16(row, Number(durationNs % 1000n));
  writeName(row, span.resource.serviceName);
  writeName(row, span.name);
  row.byte(span.kind);
  row.byte(hasFailed(span) ? 1 : 0);

  let tags: Map<string, string> | undefined;
  for (const { key, value } of span.attributes) {
    if (!TELLING_KEYS.has(key)) continue;
    tags ??= new Map();
    tags.set(key, valueText(value));
  }
  const peer = tags && peerOf(span.kind, tags);
  row.sizedText(peer?.name.slice(0, MAX_PEER_NAME_LENGTH) ?? '');
  row.byte(peer ? NODE_TYPES.indexOf(peer.type) : 0);
  row.byte(tags?.get(SHARED_KEY) === 'true' ? 1 : 0);
  row.byte(tags?.get(ABSENT_KEY)?.includes('timestamp,duration') ? 1 : 0);
}

export function writeInt16(row: ByteWriter, value: number): void {
  const start = row.claim(2);
  row.view.setInt16(start, value, true);
}

function writeInt64(row: ByteWriter, value: number): void {
  const start = row.claim(8);
  row.view.setInt32(start, value | 0, true);
  row.view.setInt32(start + 4, highOfNumber(value), true);
}
