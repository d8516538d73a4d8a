import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import * as grpc from '@grpc/grpc-js';
import { OTLPTraceExporter as GrpcExporter } from '@opentelemetry/exporter-trace-otlp-grpc';
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { toOtlpJson } from '../../proto/otlp/json-encoder';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { decodeOtlpResponse } from '../../proto/otlp/protobuf-response';
import { call, EXPORT, POST_SPANS } from '../support/grpc-calls';
import { referenceProtobuf } from '../support/reference-protobuf';
import { post, postSpans, sendThroughOpenTelemetry } from '../support/senders';
import { httpSink } from '../support/sockets';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { zstdFrame } from '../support/zstd-frames';

let server: Spanline;
beforeAll(async () => {
  const cors = ['--cors-origin', 'https://*.shop.example,http://localhost:3000/'];
  server = await Spanline.start(['serve', '--data', temporaryFolder(), ...cors]);
});
afterAll(cleanUp);

it.each([
  ['JSON', JsonExporter, 4318, '/v1/traces', 'none'],
  ['JSON', JsonExporter, 4318, '/v1/traces', 'gzip'],
  ['JSON', JsonExporter, 16686, '/v1/traces', 'none'],
  ['gRPC', GrpcExporter, 4317, '', 'none'],
  ['gRPC', GrpcExporter, 4317, '', 'gzip'],
])(
  "stores the same from OpenTelemetry's %s exporter as from protobuf (%#)",
  async (_, Exporter, port, path, compression) => {
    const stored = async ({ traceId, rootId, childId }) =>
      JSON.stringify(await server.api(`/api/v3/traces/${traceId}`))
        .replaceAll(traceId, 'T')
        .replaceAll(rootId, 'R')
        .replaceAll(childId, 'C');
    const theirs = await stored(
      await sendThroughOpenTelemetry(
        'shop',
        { url: server.url(port, path), compression },
        Exporter,
      ),
    );
    expect(theirs).toContain('charge €');
    expect(theirs).toBe(
      await stored(await sendThroughOpenTelemetry('shop', { url: server.url(4318, '/v1/traces') })),
    );
  },
);

it('answers JSON in JSON: success, partial success and refusal', async () => {
  const answerTo = async (body: string) => {
    const response = await post(
      server.url(4318, '/v1/traces'),
      'application/json; charset=utf-8',
      Buffer.from(body),
    );
    return [response.status, response.headers.get('content-type'), await response.json()];
  };
  const type = 'application/json';
  expect(await answerTo('{}')).toEqual([200, type, {}]);
  expect(
    await answerTo(JSON.stringify(toOtlpJson([makeSpan(), makeSpan({ spanId: '' })]))),
  ).toEqual([
    200,
    type,
    {
      partialSuccess: {
        rejectedSpans: '1',
        errorMessage: expect.stringContaining('span id is missing'),
      },
    },
  ]);
  expect(await answerTo('{"resourceSpans":[')).toEqual([
    400,
    type,
    { message: expect.stringContaining('not JSON') },
  ]);
});

describe('gRPC', () => {
  it('reports a partial success', async () => {
    const answer = await call(
      server.port(4317),
      EXPORT,
      encodeOtlpProtobuf([makeSpan(), makeSpan({ traceId: '' })]),
    );
    expect(decodeOtlpResponse(answer).rejectedSpans).toBe(1);
  });

  it('takes hundreds of calls at once, also after as many that were refused or given up', async () => {
    const session = connect(server.url(4317));
    onTestFinished(() => session.destroy());
    const headers = {
      ':method': 'POST',
      ':path': EXPORT,
      'content-type': 'application/grpc',
      te: 'trailers',
    };
    for (let made = 0; made < 40; made++) {
      const stream = session.request(headers).on('error', () => {});
      // The first half declare a message that is too large; the rest never finish theirs.
      await new Promise((resolve) =>
        stream.write(Buffer.of(0, made < 20 ? 9 : 0, 0, 1, 0), resolve),
      );
      if (made >= 20) stream.close(constants.NGHTTP2_CANCEL);
    }
    const body = encodeOtlpProtobuf([makeSpan()]);
    const calls = Array.from({ length: 200 }, () => call(server.port(4317), EXPORT, body));
    expect(await Promise.all(calls)).toHaveLength(200);
  });

  it("takes Jaeger's batches", async () => {
    const span = {
      1: Buffer.from('0abc', 'hex'),
      2: Buffer.from('01', 'hex'),
      3: 'by gRPC',
      6: { 1: 1_700_000_000 },
    };
    await call(
      server.port(14250),
      POST_SPANS,
      referenceProtobuf({ 1: { 1: span, 2: { 1: 'agent' } } }),
    );
    expect((await server.api('/api/traces/abc')).data[0]).toMatchObject({
      spans: [{ operationName: 'by gRPC', startTime: 1_700_000_000_000_000 }],
      processes: { p1: { serviceName: 'agent' } },
    });
  });

  it.each([
    [4317, EXPORT, Buffer.of(10, 99), {}, grpc.status.INVALID_ARGUMENT, /a size of 99/],
    [14250, POST_SPANS, Buffer.of(10, 99), {}, grpc.status.INVALID_ARGUMENT, /a size of 99/],
    [
      4317,
      '/opentelemetry.proto.collector.metrics.v1.MetricsService/Export',
      Buffer.of(),
      {},
      grpc.status.UNIMPLEMENTED,
      /MetricsService/,
    ],
    [
      4317,
      EXPORT,
      Buffer.alloc(17 << 20),
      { 'grpc.default_compression_algorithm': 2 },
      grpc.status.RESOURCE_EXHAUSTED,
      /larger than/,
    ],
  ])(
    'refuses a bad call with its reason (%#)',
    async (port, path, request, options, code, details) => {
      await expect(call(server.port(port), path, request, options)).rejects.toMatchObject({
        code,
        details: expect.stringMatching(details),
      });
    },
  );

  it('outlives a request in HTTP/1, and stops with a connection open', async () => {
    const own = await Spanline.start(['collector', '--data', temporaryFolder()]);
    await expect(fetch(own.url(4317, '/v1/traces'))).rejects.toThrow();
    await call(own.port(4317), EXPORT, encodeOtlpProtobuf([makeSpan()]));
    expect(await own.stop()).toBe(0);
  });
});

it.each([
  ['https://eu.shop.example', true],
  ['http://localhost:3000', true],
  ['https://shop.example.other.example', false],
  ['http://localhost:30001', false],
  ['null', false],
])('lets a page of %s post: %s', async (origin, allowed) => {
  const url = server.url(4318, '/v1/traces');
  const asked = await fetch(url, {
    method: 'OPTIONS',
    headers: { origin, 'access-control-request-headers': 'content-type' },
  });
  const posted = await post(url, 'application/json', Buffer.from('{}'), { origin });
  const seen = [asked, posted].map(({ status, headers }) => [
    status,
    headers.get('access-control-allow-origin'),
  ]);
  expect(seen).toEqual(
    allowed
      ? [
          [204, origin],
          [200, origin],
        ]
      : [
          [403, null],
          [403, null],
        ],
  );
});

it('forwards what it stores, and goes on storing while that endpoint is away', async () => {
  let isAway = true;
  const sink = await httpSink((response) => isAway && Boolean(response.writeHead(503).end()));
  const own = await Spanline.start([
    'collector',
    '--data',
    temporaryFolder(),
    '--forward',
    sink.url,
  ]);
  const spans = Array.from({ length: 3000 }, () => makeSpan({ tags: { big: 2n ** 62n } }));
  expect((await postSpans(own, spans)).status).toBe(200);
  await expect.poll(() => own.metric(14268, 'spanline_forward_retries_total')).toBeGreaterThan(0);
  isAway = false;
  await expect.poll(() => own.metric(14268, 'spanline_forward_spans_delivered_total')).toBe(3000);
  expect(sink.spans.sort((a, b) => a.traceId.localeCompare(b.traceId))).toEqual(spans);
});

describe('zstd', () => {
  const overHttp = async (body: Buffer) =>
    (
      await post(server.url(4318, '/v1/traces'), 'application/x-protobuf', body, {
        'content-encoding': 'zstd',
      })
    ).status;

  /** The gRPC library cannot send it. */
  function overGrpc(...messages: Buffer[]): Promise<number> {
    const session = connect(server.url(4317));
    onTestFinished(() => session.destroy());
    const framed = messages.flatMap((message) => {
      const prefix = Buffer.from([1, 0, 0, 0, 0]);
      prefix.writeUInt32BE(message.length, 1);
      return [prefix, message];
    });
    const headers = {
      ':method': 'POST',
      ':path': EXPORT,
      'content-type': 'application/grpc',
      'grpc-encoding': 'zstd',
    };
    return new Promise((resolve) => {
      const onHeaders = (all: any) => 'grpc-status' in all && resolve(Number(all['grpc-status']));
      session
        .request(headers)
        .on('response', onHeaders)
        .on('trailers', onHeaders)
        .resume()
        .end(Buffer.concat(framed));
    });
  }

  it.each([
    ['HTTP', overHttp, [200, 400, 413]],
    [
      'gRPC',
      overGrpc,
      [grpc.status.OK, grpc.status.INVALID_ARGUMENT, grpc.status.RESOURCE_EXHAUSTED],
    ],
  ])('is taken over %s, unless it is cut short or too large', async (_, send, statuses) => {
    const span = makeSpan();
    const frame = zstdFrame([encodeOtlpProtobuf([span])]);
    const huge = zstdFrame(Array(200).fill(128 * 1024));
    expect([await send(frame), await send(frame.subarray(0, -1)), await send(huge)]).toEqual(
      statuses,
    );
    expect((await server.api(`/api/traces/${span.traceId}`)).data[0].spans).toHaveLength(1);
  });

  it('is among the encodings that a gRPC answer lists', async () => {
    const session = connect(server.url(4317));
    onTestFinished(() => session.destroy());
    const request = { ':method': 'POST', ':path': EXPORT, 'content-type': 'application/grpc' };
    const [headers] = await once(
      session.request(request).resume().end(Buffer.alloc(5)),
      'response',
    );
    expect(headers['grpc-accept-encoding']).toContain('zstd');
  });

  it("refuses a call's second message without decompressing it", async () => {
    const first = zstdFrame([encodeOtlpProtobuf([makeSpan()])]);
    expect(await overGrpc(first, Buffer.from('not zstd'))).toBe(grpc.status.UNIMPLEMENTED);
  });
});
