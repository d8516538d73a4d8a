import { createSocket } from 'node:dgram';
import { gzipSync } from 'node:zlib';
import { SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { ZipkinExporter } from '@opentelemetry/exporter-zipkin';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { zipkinDatagram, zipkinProtobuf, zipkinThriftList } from '../support/reference-zipkin';
import { post } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';

let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
});
afterAll(cleanUp);

const NOW_US = Date.now() * 1000 - 60e6;
const [web, api] = [{ serviceName: 'web' }, { serviceName: 'api' }];
let traces = 0;
const newTraceId = () => (++traces).toString(16).padStart(32, 'e');
const json = (spans: unknown) => Buffer.from(JSON.stringify(spans));
const send = (spans: unknown) =>
  post(server.url(9411, '/api/v2/spans'), 'application/json', json(spans));
const spansOf = async (traceId: string): Promise<any[]> =>
  (await server.api(`/api/traces/${traceId}`)).data?.[0].spans ?? [];
const found = async (query: string): Promise<string[]> =>
  (await server.api(`/api/traces?${query}`)).data.map((trace: any) => trace.traceID);

const call = (traceId: string) => ({ traceId, id: 'f00000000000000b', name: 'get' });
const v2 = (traceId: string) => [
  {
    ...call(traceId),
    kind: 'SERVER',
    shared: true,
    timestamp: NOW_US + 2,
    duration: 5,
    localEndpoint: api,
  },
  {
    ...call(traceId),
    kind: 'CLIENT',
    timestamp: NOW_US,
    duration: 9,
    localEndpoint: web,
    remoteEndpoint: api,
  },
];
const v1 = (traceId: string) => [
  {
    ...call(traceId),
    annotations: [
      { value: 'cs', timestamp: NOW_US, endpoint: web },
      { value: 'sr', timestamp: NOW_US + 2, endpoint: api },
      { value: 'ss', timestamp: NOW_US + 7, endpoint: api },
      { value: 'cr', timestamp: NOW_US + 9, endpoint: web },
    ],
    binaryAnnotations: [{ key: 'sa', value: true, endpoint: api }],
  },
];

async function expectCall(traceId: string): Promise<void> {
  expect(await spansOf(traceId)).toMatchObject([
    { spanID: 'f00000000000000b', startTime: NOW_US, duration: 9, references: [], warnings: null },
    {
      startTime: NOW_US + 2,
      duration: 5,
      references: [{ refType: 'CHILD_OF', spanID: 'f00000000000000b' }],
      warnings: null,
    },
  ]);
  expect(await found('service=web&tag=peer.service:api&tag=span.kind:client')).toContain(traceId);
}

it.each<[string, string, (traceId: string) => Uint8Array]>([
  ['v2', 'application/json', (traceId) => json(v2(traceId))],
  ['v2', 'application/x-protobuf', (traceId) => zipkinProtobuf(v2(traceId))],
  ['v1', 'application/json; charset=utf-8', (traceId) => json(v1(traceId))],
  ['v1', 'application/x-thrift', (traceId) => zipkinThriftList(v1(traceId))],
])('takes %s as %s: plain, gzipped, and under a wrong type', async (version, type, bodyOf) => {
  const url = server.url(9411, `/api/${version}/spans`);
  for (const sendBody of [
    (body: Uint8Array) => post(url, type, body),
    (body: Uint8Array) => post(url, type, gzipSync(body), { 'content-encoding': 'gzip' }),
    (body: Uint8Array) => post(url, 'text/plain', body),
  ]) {
    const traceId = newTraceId();
    expect((await sendBody(bodyOf(traceId))).status).toBe(202);
    await expectCall(traceId);
  }
});

it.each(['compact', 'binary'] as const)('takes %s Thrift over UDP', async (protocol) => {
  const [socket, traceId] = [createSocket('udp4'), newTraceId()];
  onTestFinished(() => void socket.close());
  socket.send(zipkinDatagram(protocol, v1(traceId)), server.port(5775), '127.0.0.1');
  await expect.poll(() => spansOf(traceId)).toHaveLength(2);
  await expectCall(traceId);
});

it('finds a failure from OpenTelemetry’s Zipkin exporter', async () => {
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': 'otel' }),
    spanProcessors: [
      new BatchSpanProcessor(new ZipkinExporter({ url: server.url(9411, '/api/v2/spans') })),
    ],
  });
  const span = provider.getTracer('shop').startSpan('charge €', { kind: SpanKind.CLIENT });
  span.addEvent('declined').setStatus({ code: SpanStatusCode.ERROR, message: 'no funds' }).end();
  await provider.shutdown();
  const tags = JSON.stringify({
    error: 'true',
    event: 'declined',
    'otel.status_description': 'no funds',
  });
  const query = new URLSearchParams({ service: 'otel', operation: 'charge €', tags });
  expect(await found(String(query))).toEqual([span.spanContext().traceId]);
});

it('finds a trace that has no time at all, and moves it when its times arrive', async () => {
  const traceId = newTraceId();
  const untimed = [
    { traceId, id: '2', parentId: '1', name: 'late', localEndpoint: { serviceName: 'timeless' } },
  ];
  const beforeUs = Date.now() * 1000;
  await send(untimed);
  await send(untimed);
  expect(await found('service=timeless')).toEqual([traceId]);
  const [alone, ...copies] = await spansOf(traceId);
  expect(alone.startTime).toBeGreaterThanOrEqual(beforeUs);
  expect([alone.warnings, copies]).toEqual([[expect.stringContaining('no timestamp')], []]);

  await send([
    { traceId, id: '1', name: 'root', timestamp: NOW_US, duration: 9, localEndpoint: web },
  ]);
  expect((await spansOf(traceId)).map((span) => span.startTime)).toEqual([NOW_US, NOW_US]);
  await send([{ traceId, id: '2', timestamp: NOW_US + 3, duration: 4 }]);
  expect((await spansOf(traceId)).slice(1)).toMatchObject([
    { operationName: 'late', startTime: NOW_US + 3, duration: 4, tags: [], warnings: null },
  ]);
});

it('keeps a 64-bit trace id apart from a 128-bit one that ends in it', async () => {
  const traceId = newTraceId();
  await send([call(traceId), call(traceId.slice(16))]);
  expect([(await spansOf(traceId)).length, (await spansOf(traceId.slice(16))).length]).toEqual([
    1, 1,
  ]);
});

it('says what is wrong with a body or a span, and stores the good spans', async () => {
  const broken = await post(
    server.url(9411, '/api/v2/spans'),
    'application/json',
    Buffer.from('[{'),
  );
  expect([broken.status, await broken.text()]).toEqual([400, expect.stringContaining('not JSON')]);
  const traceId = newTraceId();
  const partial = await send([{ traceId, id: 'no' }, call(traceId)]);
  expect([partial.status, await partial.text()]).toEqual([
    202,
    expect.stringContaining('1 of the spans'),
  ]);
  expect(await spansOf(traceId)).toHaveLength(1);
});
