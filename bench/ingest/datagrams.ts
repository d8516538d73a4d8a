import type { FlatTags, TagValue } from '../../proto/flat-span';
import { hexToInt32 } from '../../proto/ids';
import { fieldTags, logFields } from '../../proto/jaeger/from-model';
import { writeDatagram, writeSpan } from '../../proto/jaeger/thrift-encoder';
import { type Attribute, durationUs, type Span, startUs } from '../../proto/span';
import { newThriftWriter } from '../../proto/thrift/writer';

export const SPANS_PER_DATAGRAM = 128;

/** One service's spans as Jaeger's clients for Go and Java would send them: Thrift compact. */
export function toDatagram(spans: readonly Span[]): Buffer {
  const { serviceName, attributes } = spans[0].resource;
  const encoded = newThriftWriter('compact');
  for (const span of spans) {
    const digits = span.traceId + span.spanId + span.parentSpanId.padStart(16, '0');
    const [trace0, trace1, trace2, trace3, span0, span1, parent0, parent1] = Array.from(
      { length: 8 },
      (_, word) => hexToInt32(digits, word * 8),
    );
    writeSpan(encoded, {
      ids: { trace0, trace1, trace2, trace3, span0, span1, parent0, parent1 },
      name: span.name,
      flags: span.flags,
      startUs: startUs(span),
      durationUs: durationUs(span),
      tags: flat([...span.attributes, ...fieldTags(span)]),
      references: [],
      logs: span.events.map((event) => ({
        timeUs: Number(event.timeNs / 1000n),
        fields: flat(logFields(event)),
      })),
    });
  }
  const datagram = newThriftWriter('compact');
  writeDatagram(datagram, { serviceName, tags: flat(attributes) }, spans.length, encoded.written());
  return Buffer.from(datagram.written());
}

function flat(attributes: readonly Attribute[]): FlatTags {
  return attributes.flatMap(({ key, value }) => [key, value as TagValue]);
}
