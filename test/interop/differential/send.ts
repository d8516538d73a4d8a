import { post } from '../../support/senders';
import type { Ports } from '../support/peer';
import { asJaegerThrift } from './as-jaeger-thrift';
import { asOtlpJson, asOtlpProtobuf } from './as-otlp';
import { asZipkinJson } from './as-zipkin';
import type { Format, SentSpan } from './workload';

type Route = [
  port: number,
  path: string,
  type: string,
  bodies: (spans: SentSpan[]) => Uint8Array[],
];

const ROUTES: Record<Format, Route> = {
  'otlp-json': [4318, '/v1/traces', 'application/json', (spans) => [asOtlpJson(spans)]],
  'otlp-protobuf': [
    4318,
    '/v1/traces',
    'application/x-protobuf',
    (spans) => [asOtlpProtobuf(spans)],
  ],
  'jaeger-thrift': [
    14268,
    '/api/traces',
    'application/x-thrift',
    (spans) => spans.map(asJaegerThrift),
  ],
  'zipkin-json': [9411, '/api/v2/spans', 'application/json', (spans) => [asZipkinJson(spans)]],
};

/** Posts the very same bytes to each server, with each span in its own format. */
export async function send(servers: Ports[], spans: SentSpan[]): Promise<void> {
  for (const [format, [port, path, type, bodies]] of Object.entries(ROUTES)) {
    const ofFormat = spans.filter((span) => span.format === format);
    if (ofFormat.length === 0) continue;
    const posts = bodies(ofFormat).flatMap((body) =>
      servers.map(async (server) => {
        const response = await post(server.url(port, path), type, body);
        const text = await response.text();
        if (!response.ok) throw new Error(`${response.url} answered ${response.status}: ${text}`);
      }),
    );
    await Promise.all(posts);
  }
}
