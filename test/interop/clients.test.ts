import { OTLPTraceExporter as GrpcExporter } from '@opentelemetry/exporter-trace-otlp-grpc';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { ZipkinExporter } from '@opentelemetry/exporter-zipkin';
import { beforeAll, describe, it } from 'vitest';
import { sendThroughOpenTracing } from '../support/senders';
import { Spanline, temporaryFolder } from '../support/spanline';
import { expectCheckout, sendFromGo, sendFromJava, TAGS } from './support/checkout';
import { sendThroughExporter, sendThroughZipkin } from './support/node-clients';
import { hostPort } from './support/peer';

let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
});

const ZIPKIN_GO_TAGS = { ...TAGS.text, entry: TAGS.withInt64.entry };
// In this format the client writes a double as text.
const ZIPKIN_THRIFT_TAGS = { ...TAGS.withInt64, total: '12.5' };
const addressOf = (port: number, path?: string) =>
  path === undefined ? hostPort(server, port) : server.url(port, path);

describe('Go', () => {
  it.for([
    ['jaeger-client-go over compact UDP', 'jaeger-udp', 6831, undefined, TAGS.withInt64],
    ['jaeger-client-go over HTTP', 'jaeger-http', 14268, '/api/traces', TAGS.withInt64],
    [
      'jaeger-client-go in Zipkin Thrift',
      'zipkin-thrift',
      9411,
      '/api/v1/spans',
      ZIPKIN_THRIFT_TAGS,
    ],
    ['OpenTelemetry over gRPC with gzip', 'otel-grpc', 4317, '', TAGS.withInt64],
    ['OpenTelemetry over HTTP with gzip', 'otel-http', 4318, '/v1/traces', TAGS.withInt64],
    ['zipkin-go in JSON', 'zipkin-json', 9411, '/api/v2/spans', ZIPKIN_GO_TAGS],
    ['zipkin-go in protobuf', 'zipkin-protobuf', 9411, '/api/v2/spans', ZIPKIN_GO_TAGS],
  ] as const)('takes a trace from %s', async ([, client, port, path, tags]) => {
    const service = `go-${client}`;
    const sent = await sendFromGo(client, service, addressOf(port, path));
    await expectCheckout(server, service, sent, tags);
  });
});

describe('Java', () => {
  it.for([
    ['compact UDP', 'jaeger-udp', 6831, undefined],
    ['HTTP', 'jaeger-http', 14268, '/api/traces'],
  ] as const)('takes a trace from jaeger-client over %s', async ([, client, port, path]) => {
    const service = `java-${client}`;
    const sent = await sendFromJava(client, service, addressOf(port, path));
    await expectCheckout(server, service, sent, TAGS.withInt64);
  });
});

describe('Node', () => {
  const transports = [
    ['grpc', GrpcExporter, 4317, ''],
    ['json', JsonExporter, 4318, '/v1/traces'],
    ['protobuf', ProtobufExporter, 4318, '/v1/traces'],
  ] as const;

  describe.for(['none', 'gzip'])('with compression %s', (compression: any) => {
    it.for(transports)(
      "takes a trace from OpenTelemetry's %s exporter",
      async ([name, Exporter, port, path]) => {
        const service = `node-otel-${name}-${compression}`;
        const exporter = new Exporter({ url: server.url(port, path), compression });
        const sent = await sendThroughExporter(service, exporter);
        await expectCheckout(server, service, sent, TAGS.typed);
      },
    );
  });

  it("takes a trace from OpenTelemetry's Zipkin exporter", async () => {
    const exporter = new ZipkinExporter({ url: server.url(9411, '/api/v2/spans') });
    const sent = await sendThroughExporter('node-otel-zipkin', exporter);
    await expectCheckout(server, 'node-otel-zipkin', sent, TAGS.text);
  });

  it.for([
    ['JSON_V1', '/api/v1/spans'],
    ['JSON_V2', '/api/v2/spans'],
  ] as const)('takes a trace from zipkin-js in %s', async ([version, path]) => {
    const service = `node-zipkin-${version.toLowerCase()}`;
    const sent = sendThroughZipkin(service, server.url(9411, path), version);
    await expectCheckout(server, service, sent, TAGS.text);
  });

  it('takes a trace from jaeger-client over binary UDP', async () => {
    const reporter = { agentHost: '127.0.0.1', agentPort: server.port(6832) };
    const sent = await sendThroughOpenTracing(require('jaeger-client'), 'node-jaeger', reporter);
    await expectCheckout(server, 'node-jaeger', sent, TAGS.typed);
  });
});
