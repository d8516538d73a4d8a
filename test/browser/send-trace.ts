import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { newResource, newScope, newSpan, type Span } from '../../proto/span';
import type { Spanline } from '../support/spanline';

export interface Sketch extends Partial<Span> {
  id: number;
  parent?: number;
  service?: string;
}

/** Stores a trace whose spans start a microsecond apart, in the order given. */
export async function sendTrace(
  server: Spanline,
  traceId: string,
  sketches: Sketch[],
  startMs = Date.now() - 60_000,
): Promise<void> {
  const spans = sketches.map(({ id, parent, service = 'app', ...fields }, index): Span => {
    const startTimeNs = BigInt(startMs * 1000 + index) * 1000n;
    return {
      ...newSpan({ ...newResource(), serviceName: service }, newScope()),
      traceId: traceId.padStart(32, '0'),
      spanId: spanId(id),
      parentSpanId: parent === undefined ? '' : spanId(parent),
      name: `step ${id}`,
      startTimeNs,
      endTimeNs: startTimeNs + 5_000_000n,
      ...fields,
    };
  });
  const response = await fetch(server.url(4318, '/v1/traces'), {
    method: 'POST',
    headers: { 'content-type': 'application/x-protobuf' },
    body: new Uint8Array(encodeOtlpProtobuf(spans)),
  });
  if (!response.ok) throw new Error(`The collector refused the trace: ${await response.text()}`);
}

export function spanId(id: number): string {
  return id.toString(16).padStart(16, '0');
}
