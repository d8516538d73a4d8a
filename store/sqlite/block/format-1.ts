import { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import { readValue } from '../../../proto/otlp/protobuf-values';
import {
  type Attribute,
  newResource,
  newScope,
  type Span,
  type SpanKind,
  type StatusCode,
  type Value,
} from '../../../proto/span';
import { asBuffer } from '../../../proto/value-text';
import { type PackedBlock, Parent } from './layout';

/*
 * Blocks of format 1 are only read. The body has these columns of base-128 integers, each behind its
 * length, then the texts, then each key with its values. Names that `layout.ts` has mean the same
 * there. A signed integer has its sign in the lowest bit. `ids` holds nothing but the ids.
 */
// biome-ignore format: a line for each group
const COLUMNS = [
  'TraceIdBytes',
  'Trace', 'Parent', 'NextResource', 'NextScope', 'NameText', 'Kind', 'StatusCode',
  'StatusMessageText', 'TraceStateText', 'Flags', 'StartUs', 'StartNanos', 'EndUs', 'EndNanos',
  'EventCount', 'LinkCount', 'DroppedAttributes', 'DroppedEvents', 'DroppedLinks',
  'ServiceText', 'ResourceSchemaText', 'ResourceDropped',
  'ScopeNameText', 'ScopeVersionText', 'ScopeSchemaText', 'ScopeDropped',
  'EventNameText', 'EventUs', 'EventNanos', 'EventDropped',
  'LinkTraceStateText', 'LinkFlags', 'LinkDropped',
  'AttributeCount', 'Key', 'Value',
] as const;
type Name = (typeof COLUMNS)[number];

export function spansOfFormat1({ spanCount, ids, body }: PackedBlock): Span[] {
  const reader = new ProtobufReader(body);
  reader.partsLeft = Number.POSITIVE_INFINITY;
  const columns = Object.fromEntries(
    COLUMNS.map((name) => [name, new ProtobufReader(reader.copy(reader.varint32()))]),
  ) as Record<Name, ProtobufReader>;
  const texts = times(reader.varint32(), () => reader.string());
  const keys: { key: string; values: Value[]; used: number }[] = [];
  while (reader.more()) {
    const key = reader.string();
    keys.push({ key, values: times(reader.varint32(), () => readValue(reader)), used: 0 });
  }

  const next = (name: Name): number => columns[name].varint32();
  const text = (name: Name): string => texts[next(name)];
  const signed = (name: Name): bigint => {
    columns[name].varint64();
    const coded = (BigInt(columns[name].high) << 32n) | BigInt(columns[name].low >>> 0);
    return coded & 1n ? -(coded >> 1n) : coded >> 1n;
  };
  const attributes = (): Attribute[] =>
    times(next('AttributeCount'), () => {
      const [entry, reference] = [keys[next('Key')], next('Value')];
      return { key: entry.key, value: entry.values[reference ? reference - 1 : entry.used++] };
    });
  let idsAt = 0;
  const nextId = (size: number): string => {
    idsAt += size;
    return asBuffer(ids).toString('hex', idsAt - size, idsAt);
  };

  const traceIds: string[] = [];
  while (columns.TraceIdBytes.more()) traceIds.push(nextId(next('TraceIdBytes')).padStart(32, '0'));
  const spanIds = times(spanCount, () => nextId(8));
  const parentIds = times(spanCount, (row) => {
    const code = next('Parent');
    if (code === Parent.None) return '';
    if (code === Parent.Outside) return spanIds[spanIds.push(nextId(8)) - 1];
    const zigzag = code - Parent.Known;
    return spanIds[row + ((zigzag >>> 1) ^ -(zigzag & 1))];
  });

  let [resource, scope, traces, startUs] = [newResource(), newScope(), 0, 0n];
  const timeNs = (us: bigint, nanos: Name): bigint => (startUs + us) * 1000n + BigInt(next(nanos));
  return times(spanCount, (row) => {
    if (next('NextResource')) {
      resource = {
        serviceName: text('ServiceText'),
        attributes: attributes(),
        droppedAttributesCount: next('ResourceDropped'),
        schemaUrl: text('ResourceSchemaText'),
      };
    }
    if (next('NextScope')) {
      scope = {
        name: text('ScopeNameText'),
        version: text('ScopeVersionText'),
        attributes: attributes(),
        droppedAttributesCount: next('ScopeDropped'),
        schemaUrl: text('ScopeSchemaText'),
      };
    }
    const tracesBack = next('Trace');
    startUs += signed('StartUs');
    return {
      resource,
      scope,
      traceId: traceIds[tracesBack === 0 ? traces++ : traces - tracesBack],
      spanId: spanIds[row],
      parentSpanId: parentIds[row],
      traceState: text('TraceStateText'),
      flags: next('Flags'),
      name: text('NameText'),
      kind: next('Kind') as SpanKind,
      startTimeNs: timeNs(0n, 'StartNanos'),
      endTimeNs: timeNs(signed('EndUs'), 'EndNanos'),
      attributes: attributes(),
      events: times(next('EventCount'), () => ({
        timeNs: timeNs(signed('EventUs'), 'EventNanos'),
        name: text('EventNameText'),
        attributes: attributes(),
        droppedAttributesCount: next('EventDropped'),
      })),
      links: times(next('LinkCount'), () => ({
        traceId: nextId(16),
        spanId: nextId(8),
        traceState: text('LinkTraceStateText'),
        flags: next('LinkFlags'),
        attributes: attributes(),
        droppedAttributesCount: next('LinkDropped'),
      })),
      statusCode: next('StatusCode') as StatusCode,
      statusMessage: text('StatusMessageText'),
      droppedAttributesCount: next('DroppedAttributes'),
      droppedEventsCount: next('DroppedEvents'),
      droppedLinksCount: next('DroppedLinks'),
    };
  });
}

function times<Item>(count: number, make: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
