import { createSocket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FlatTags, TagValue } from '../../proto/flat-span';
import { hexToInt32 } from '../../proto/ids';
import { fieldTags, logFields } from '../../proto/jaeger/from-model';
import { writeDatagram, writeSpan } from '../../proto/jaeger/thrift-encoder';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { type Attribute, durationUs, type Span, startUs } from '../../proto/span';
import { newThriftWriter } from '../../proto/thrift/writer';
import { ask } from '../servers/ask';
import type { Server } from '../servers/contenders';
import type { Workload } from './workload';

/** Encoded beforehand, so that the sender takes little of the machine. */
export interface Message {
  readonly bytes: Buffer;
  readonly spanCount: number;
  /** The trace id of each of its spans that will be read back. */
  readonly probed: readonly string[];
}

export function toRequest(spans: readonly Span[], workload: Workload): Message {
  return messageOf(Buffer.from(encodeOtlpProtobuf(spans)), spans, workload);
}

export function toDatagrams(spans: readonly Span[], workload: Workload): Message[] {
  return Array.from({ length: Math.ceil(spans.length / SPANS_PER_DATAGRAM) }, (_, index) => {
    const part = spans.slice(index * SPANS_PER_DATAGRAM, (index + 1) * SPANS_PER_DATAGRAM);
    return messageOf(toDatagram(part), part, workload);
  });
}

function messageOf(bytes: Buffer, spans: readonly Span[], { probes }: Workload): Message {
  const probed = spans.map(({ traceId }) => traceId).filter((traceId) => probes.has(traceId));
  return { bytes, spanCount: spans.length, probed };
}

export function spansIn(messages: readonly Message[]): number {
  return messages.reduce((sum, { spanCount }) => sum + spanCount, 0);
}

export async function post(server: Server, { bytes }: Message): Promise<void> {
  const { status, body } = await ask(server.url(4318, '/v1/traces'), bytes);
  if (status !== 200) throw new Error(`A batch was refused with ${status}: ${body}`);
}

/** As fast as the server takes them. */
export async function postAll(
  server: Server,
  messages: Iterable<Message>,
  connections = 4,
): Promise<void> {
  const waiting = messages[Symbol.iterator]();
  const connection = async (): Promise<void> => {
    for (let next = waiting.next(); !next.done; next = waiting.next())
      await post(server, next.value);
  };
  await Promise.all(Array.from({ length: connections }, connection));
}

/** Gives the messages at a steady rate. */
export async function* paced(
  messages: Iterable<Message>,
  spansPerSecond: number,
): AsyncGenerator<Message> {
  const startMs = performance.now();
  let given = 0;
  for (const message of messages) {
    const aheadMs = startMs + (given / spansPerSecond) * 1000 - performance.now();
    if (aheadMs > 1) await sleep(aheadMs);
    yield message;
    given += message.spanCount;
  }
}

export async function sendAll(
  server: Server,
  datagrams: readonly Message[],
  spansPerSecond: number,
): Promise<void> {
  const socket = createSocket('udp4');
  for await (const { bytes } of paced(datagrams, spansPerSecond)) {
    await new Promise((sent) => socket.send(bytes, server.port(6831), '127.0.0.1', sent));
  }
  socket.close();
}

/** The share of the probed spans that the query API gives back. */
export async function readBack(server: Server, messages: readonly Message[]): Promise<number> {
  const probed = messages.flatMap((message) => message.probed);
  let found = 0;
  for (const traceId of new Set(probed)) {
    const { body } = await ask(server.url(16686, `/api/traces/${traceId}`));
    found += JSON.parse(String(body)).data?.[0].spans.length ?? 0;
  }
  return found / probed.length;
}

const SPANS_PER_DATAGRAM = 128;

/** One service's spans as Jaeger's clients for Go and Java would send them: Thrift compact. */
function toDatagram(spans: readonly Span[]): Buffer {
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
