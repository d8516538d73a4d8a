import { ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import type { SentSpan, Tags, Value } from './workload';

const KINDS = [undefined, 'internal', 'server', 'client', 'producer', 'consumer'];
const SCOPE = { name: 'workload', version: '1.2.3' };
const STATUSES = { ok: { code: 1 }, failed: { code: 2, message: 'it broke' } };

/** Written out here from the specification, since the SDK cannot hold a 64-bit integer. */
export function asOtlpJson(spans: SentSpan[]): Buffer {
  // With nanoseconds that only /api/v3 shows.
  const nanos = (micros: number) => `${micros}007`;
  const resourceSpans = spans.map((span) => ({
    resource: { attributes: attributes({ 'service.name': span.service, ...span.processTags }) },
    scopeSpans: [
      {
        scope: SCOPE,
        spans: [
          {
            traceId: span.traceId,
            spanId: span.id,
            parentSpanId: span.parentId,
            traceState: span.outcome === 'ok' ? 'vendor=7' : undefined,
            name: span.name,
            kind: KINDS.indexOf(span.kind),
            startTimeUnixNano: nanos(span.startMicros),
            endTimeUnixNano: nanos(span.startMicros + span.durationMicros),
            attributes: attributes(span.tags),
            events: span.logs.map(({ micros, event, fields }) => ({
              timeUnixNano: nanos(micros),
              name: event,
              attributes: attributes(fields),
            })),
            links: span.links.map(({ traceId, id }) => ({ traceId, spanId: id })),
            status: span.outcome && STATUSES[span.outcome],
          },
        ],
      },
    ],
  }));
  return Buffer.from(JSON.stringify({ resourceSpans }));
}

function attributes(tags: Tags): object[] {
  return Object.entries(tags).map(([key, value]) => ({ key, value: anyValue(value) }));
}

function anyValue(value: Value): object {
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'number') return { doubleValue: value };
  if (typeof value === 'bigint') return { intValue: String(value) };
  if (Buffer.isBuffer(value)) return { bytesValue: value.toString('base64') };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return { kvlistValue: { values: attributes(value) } };
}

/** Through the OpenTelemetry SDK's serializer. */
export function asOtlpProtobuf(spans: SentSpan[]): Uint8Array {
  const time = (micros: number) => [Math.floor(micros / 1e6), (micros % 1e6) * 1000];
  const finished = spans.map((span) => {
    const context = (spanId: string, traceId = span.traceId) => ({
      traceId,
      spanId,
      traceFlags: 1,
    });
    return {
      resource: { attributes: forSdk({ 'service.name': span.service, ...span.processTags }) },
      instrumentationScope: SCOPE,
      spanContext: () => context(span.id),
      parentSpanContext: span.parentId && context(span.parentId),
      name: span.name,
      kind: KINDS.indexOf(span.kind ?? 'internal') - 1,
      startTime: time(span.startMicros),
      endTime: time(span.startMicros + span.durationMicros),
      attributes: forSdk(span.tags),
      droppedAttributesCount: span.outcome === 'ok' ? 2 : 0,
      events: span.logs.map(({ micros, event, fields }) => ({
        time: time(micros),
        name: event,
        attributes: forSdk(fields),
      })),
      droppedEventsCount: 0,
      links: span.links.map(({ traceId, id }) => ({ context: context(id, traceId) })),
      droppedLinksCount: 0,
      status: span.outcome ? STATUSES[span.outcome] : { code: 0 },
    };
  });
  return ProtobufTraceSerializer.serializeRequest(finished as any) as Uint8Array;
}

/** The SDK has no bigint, so its users send an integer that a number cannot hold as text. */
function forSdk(value: Value): unknown {
  if (typeof value === 'bigint') {
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  }
  if (typeof value !== 'object' || Buffer.isBuffer(value)) return value;
  if (Array.isArray(value)) return value.map(forSdk);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, forSdk(item)]));
}
