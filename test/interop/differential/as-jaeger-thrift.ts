import {
  referenceWrite,
  structs,
  type ThriftStruct,
  type ThriftValue,
  text,
} from '../../support/reference-thrift';
import { asText } from './as-text';
import type { SentSpan, Tags, Value } from './workload';

const FOLLOWS_FROM = 1;
const SAMPLED = 1;

const id = (hex: string): ThriftValue => ['i64', BigInt.asIntN(64, BigInt(`0x${hex}`))];
const micros = (value: number): ThriftValue => ['i64', BigInt(value)];

/** A `Batch` of one span, through the `thrift` package. */
export function asJaegerThrift(span: SentSpan): Buffer {
  const spanTags = {
    ...span.tags,
    ...(span.kind && { 'span.kind': span.kind }),
    ...(span.outcome && { error: span.outcome === 'failed' }),
  };
  const references = span.links.map(
    (link): ThriftStruct => ({
      1: ['i32', FOLLOWS_FROM],
      2: id(link.traceId.slice(16)),
      3: id(link.traceId.slice(0, 16)),
      4: id(link.id),
    }),
  );
  const logs = span.logs.map((log) => ({
    1: micros(log.micros),
    2: tags({ event: log.event, ...log.fields }),
  }));
  return referenceWrite('binary', {
    1: ['struct', { 1: text(span.service), 2: tags(span.processTags) }],
    2: structs([
      {
        1: id(span.traceId.slice(16)),
        2: id(span.traceId.slice(0, 16)),
        3: id(span.id),
        4: id(span.parentId ?? '0'),
        5: text(span.name),
        6: structs(references),
        7: ['i32', SAMPLED],
        8: micros(span.startMicros),
        9: micros(span.durationMicros),
        10: tags(spanTags),
        11: structs(logs),
      },
    ]),
  });
}

function tags(values: Tags): ThriftValue {
  return structs(Object.entries(values).map(([key, value]) => ({ 1: text(key), ...typed(value) })));
}

/** Field 2 names the type, and each type has a field of its own for the value. */
function typed(value: Value): ThriftStruct {
  if (typeof value === 'number') return { 2: ['i32', 1], 4: ['double', value] };
  if (typeof value === 'boolean') return { 2: ['i32', 2], 5: ['bool', value] };
  if (typeof value === 'bigint') return { 2: ['i32', 3], 6: ['i64', value] };
  if (Buffer.isBuffer(value)) return { 2: ['i32', 4], 7: ['string', value] };
  return { 2: ['i32', 0], 3: text(asText(value)) };
}
