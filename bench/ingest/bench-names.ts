import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { newResource, newScope, newSpan, type Span } from '../../proto/span';
import { Spanline } from '../../test/support/spanline';
import { printTable } from '../report';

const READ_AT_SPANS = [1_000_000, 5_000_000, 10_000_000];
const BATCH_SPANS = 2000;

/** Memory while every span brings a name and a tag value that no other has. */
export async function benchNames(): Promise<void> {
  const server = await Spanline.start(['serve']);
  const rows = [['distinct names', 'memory, MB', 'after listing them, MB', 'listed']];
  const megabytes = async (): Promise<string> =>
    ((await server.metric(14268, 'process_resident_memory_bytes')) / 1e6).toFixed(0);
  let sent = 0;
  for (const goal of READ_AT_SPANS) {
    const sendOn = async (): Promise<void> => {
      while (sent < goal) {
        sent += BATCH_SPANS;
        const body = encodeOtlpProtobuf(batchUpTo(sent));
        const headers = { 'content-type': 'application/x-protobuf' };
        const response = await fetch(server.url(4318, '/v1/traces'), {
          method: 'POST',
          headers,
          body,
        });
        if (!response.ok) throw new Error(`The server answered ${response.status}`);
      }
    };
    await Promise.all([sendOn(), sendOn()]);
    const before = await megabytes();
    const { total } = await server.api('/api/operations?service=names');
    rows.push([goal.toLocaleString('en'), before, await megabytes(), total.toLocaleString('en')]);
  }
  await server.stop();
  printTable('Resident memory of serve, when no name or value repeats', rows);
}

function batchUpTo(end: number): Span[] {
  const [resource, scope] = [{ ...newResource(), serviceName: 'names' }, newScope()];
  return Array.from({ length: BATCH_SPANS }, (_, index) => {
    const span = newSpan(resource, scope);
    const serial = end - index;
    span.traceId = serial.toString(16).padStart(32, '0');
    span.spanId = span.traceId.slice(16);
    span.name = `GET /orders/${serial}`;
    span.startTimeNs = BigInt(Date.now()) * 1_000_000n;
    span.endTimeNs = span.startTimeNs;
    span.attributes.push({ key: 'order', value: `order-${serial}` });
    return span;
  });
}
