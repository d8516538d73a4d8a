import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { referenceProtobuf } from '../support/reference-protobuf';
import { post, postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { folderBytes } from '../support/stored-spans';

const PROTOBUF = 'application/x-protobuf';
const MIB = 1 << 20;

let server: Spanline;
beforeAll(async () => {
  // A decoder that let any of these bodies grow would be out of heap.
  server = await Spanline.start(['serve'], { env: { NODE_OPTIONS: '--max-old-space-size=400' } });
});
afterAll(cleanUp);

const repeated = (hex: string, bytes = 15 * MIB) =>
  Buffer.alloc(bytes - (bytes % (hex.length / 2)), hex, 'hex');
const inOtlpSpan = (fields: Buffer) =>
  referenceProtobuf({
    1: { 2: { 2: Buffer.concat([Buffer.from('0a0101120101', 'hex'), fields]) } },
  });
const thriftList = (head: string, count: number) =>
  Buffer.concat([
    Buffer.from(head + count.toString(16).padStart(8, '0'), 'hex'),
    Buffer.alloc(count + 2),
  ]);

it.each([
  ['empty attributes', 4318, '/v1/traces', PROTOBUF, () => inOtlpSpan(repeated('4a00'))],
  ['empty links', 4318, '/v1/traces', PROTOBUF, () => inOtlpSpan(repeated('6a00'))],
  [
    'tiny spans',
    4318,
    '/v1/traces',
    PROTOBUF,
    () => referenceProtobuf({ 1: { 2: repeated('12060a0101120101') } }),
  ],
  [
    'empty JSON objects',
    4318,
    '/v1/traces',
    'application/json',
    () => Buffer.from(`{"resourceSpans":[${'{},'.repeat(5 * MIB)}{}]}`),
  ],
  ['open JSON lists', 9411, '/api/v2/spans', 'application/json', () => repeated('5b')],
  [
    'empty Zipkin annotations',
    9411,
    '/api/v2/spans',
    PROTOBUF,
    () => referenceProtobuf({ 1: repeated('5200') }),
  ],
  [
    'empty Thrift spans',
    14268,
    '/api/traces',
    'application/x-thrift',
    () => thriftList('0f00020c', 15 * MIB),
  ],
  [
    'empty Thrift tags',
    14268,
    '/api/traces',
    'application/x-thrift',
    () => thriftList('0f00020c000000010f000a0c', 15 * MIB),
  ],
])('refuses a small body that inflates to millions of %s', async (_, port, path, type, body) => {
  const response = await post(server.url(port, path), type, gzipSync(body(), { level: 1 }), {
    'content-encoding': 'gzip',
  });
  expect([response.status, await response.text()]).toEqual([
    413,
    expect.stringMatching(/has more than \d+ (nested parts|spans)/),
  ]);
});

it('takes 15 MB of ordinary spans in one request', async () => {
  const tags = Object.fromEntries(
    Array.from({ length: 10 }, (_, at) => [`http.key${at}`, BigInt(at)]),
  );
  const { resource, scope } = makeSpan();
  const spans = Array.from({ length: 65_000 }, () => makeSpan({ resource, scope, tags }));
  expect((await postSpans(server, spans)).status).toBe(200);
});

it('pushes back while unfinished bodies hold its memory, and recovers when they go', async () => {
  const stalled = Array.from({ length: 5 }, () =>
    connect(server.port(4318), '127.0.0.1').on('error', () => {}),
  );
  onTestFinished(() => stalled.forEach((socket) => void socket.destroy()));
  for (const socket of stalled) {
    socket.write(
      `POST /v1/traces HTTP/1.1\r\nHost: a\r\nContent-Type: ${PROTOBUF}\r\nContent-Length: ${16 * MIB}\r\n\r\n`,
    );
    socket.write(Buffer.alloc(15 * MIB));
  }
  const [answer] = await Promise.race(stalled.map((socket) => once(socket, 'data')));
  expect(String(answer)).toMatch(/^HTTP\/1.1 503.*Retry-After: 1/s);
  for (const socket of stalled) socket.destroy();
  const large = [makeSpan({ tags: { text: 'x'.repeat(15 * MIB) } })];
  await expect.poll(async () => (await postSpans(server, large)).status).toBe(200);
});

it('counts gRPC messages against that memory too, and asks for a retry', async () => {
  const session = connectHttp2(server.url(4317), { maxSessionMemory: 100 }).on('error', () => {});
  onTestFinished(() => session.destroy());
  const stalled = Array.from({ length: 3 }, () => {
    const stream = session.request({
      ':method': 'POST',
      ':path': '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
      'content-type': 'application/grpc',
    });
    stream.on('error', () => {}).write(Buffer.alloc(15 * MIB).fill(1, 1, 2)); // it declares 16 MiB
    return stream;
  });
  const [headers] = await Promise.race(stalled.map((stream) => once(stream, 'response')));
  expect([headers['grpc-status'], 'grpc-status-details-bin' in headers]).toEqual(['14', true]);
  session.destroy();
  const large = [makeSpan({ tags: { text: 'x'.repeat(15 * MIB) } })];
  await expect.poll(async () => (await postSpans(server, large)).status).toBe(200);
});

it('takes its limits from flags, and shows on the span what it cut', async () => {
  const strict = await Spanline.start([
    'serve',
    '--max-body-size',
    '2KB',
    '--max-attributes',
    '1',
    '--max-value-length',
    '20',
  ]);
  const span = makeSpan({ tags: { kept: 'x'.repeat(30), left: 'out' } });
  await postSpans(strict, [span]);
  expect((await strict.api(`/api/traces/${span.traceId}`)).data[0].spans).toMatchObject([
    {
      tags: [{ value: `${'x'.repeat(19)}…` }],
      warnings: [expect.stringMatching(/more than 1 attributes; a text of more than 20/)],
    },
  ]);
  const emptyMembers = Buffer.concat(Array(200).fill(gzipSync('')));
  const statuses = [
    (await postSpans(strict, [makeSpan({ name: 'x'.repeat(3000) })])).status,
    (
      await post(strict.url(4318, '/v1/traces'), PROTOBUF, emptyMembers, {
        'content-encoding': 'gzip',
      })
    ).status,
  ];
  expect([statuses, await strict.totals(14268, 'collector_spans_truncated_total')]).toEqual([
    [413, 413],
    [1],
  ]);
});

it("reads the rest of a body that it has refused on the UI's port", async () => {
  const server = await Spanline.start(['serve', '--max-body-size', '1KB']);
  const socket = connect(server.port(16686), '127.0.0.1');
  let answers = '';
  socket.on('data', (chunk) => {
    answers += chunk;
  });
  const body = Buffer.alloc(8 << 20);
  socket.write(
    `POST /v1/traces HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n{`,
  );
  await once(socket, 'data');
  socket.write(body.subarray(1));
  socket.write('GET /health HTTP/1.1\r\nHost: x\r\n\r\n');
  await expect.poll(() => answers.match(/(?<=HTTP\/1.1 )\d+/g)).toEqual(['413', '200']);
  socket.destroy();
});

it('stores a huge resource once for many spans, and refuses it for too many', async () => {
  const data = temporaryFolder();
  const collector = await Spanline.start(['collector', '--data', data]);
  const attributes = ['a', 'b'].map((key) => ({ key, value: randomBytes(MIB) }));
  const { resource, scope } = makeSpan();
  const shared = { resource: { ...resource, attributes }, scope };
  const send = async (length: number) =>
    (
      await postSpans(
        collector,
        Array.from({ length }, () => ({ ...makeSpan(), ...shared })),
      )
    ).status;
  expect(await send(50)).toBe(200);
  expect(folderBytes(data)).toBeLessThan(8 * MIB);
  expect(await send(20_000)).toBe(413);
  expect(await collector.totals(14268, 'collector_spans_received_total')).toEqual([50]);
});
