import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { decodeOtlpResponse } from '../../proto/otlp/protobuf-response';
import { referenceWrite, structs, type ThriftStruct, text } from '../support/reference-thrift';
import { post, postSpans } from '../support/senders';
import { sendDatagrams } from '../support/sockets';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const THRIFT = 'application/x-thrift';
const PROTOBUF = 'application/x-protobuf';
const GZIP = { 'content-encoding': 'gzip' };
const JUNK = Buffer.from('{"not":"binary"}');

let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
});
afterAll(cleanUp);

function batchOf(...traceIds: bigint[]): ThriftStruct {
  const spans = traceIds.map(
    (id): ThriftStruct => ({ 1: ['i64', id], 3: ['i64', 1n], 5: text('x') }),
  );
  return { 1: ['struct', { 1: text('') }], 2: structs(spans) };
}
const statusOfTrace = async (id: string) =>
  (await fetch(server.url(16686, `/api/traces/${id}`))).status;

it('counts every malformed datagram, logs one, and goes on', async () => {
  const good = referenceWrite('compact', { 1: ['struct', batchOf(0n, 0xabcn)] }, 'emitBatch');
  const bad = Array.from({ length: 20 }, (_, length) => good.subarray(0, length));
  await sendDatagrams(server.port(6832), JUNK, ...bad, good);

  await expect.poll(() => statusOfTrace('ABC')).toBe(200);
  expect(await server.metric(5778, 'spanline_agent_datagrams_total{result="malformed"}')).toBe(21);
  expect(await server.metric(5778, 'spanline_agent_spans_dropped_total{cause="invalid"}')).toBe(1);
  const logged = server.stderr.split('\n').filter((line) => line.includes('Datagram rejected'));
  expect(logged).toEqual([expect.stringMatching(/"sender":"127.0.0.1".*neither 0x80/)]);
});

it.each([
  [14268, THRIFT, JUNK, {}, 400, /cannot be decoded: 123 is not a Thrift type at byte 1/],
  [14268, THRIFT, Buffer.alloc(0), {}, 400, /cannot be decoded: the data ends early/],
  [14268, 'text/plain', JUNK, {}, 400, /content type must be application\/x-thrift/],
  [14268, THRIFT, JUNK, GZIP, 400, /cannot be read: incorrect header check/],
  [
    4318,
    PROTOBUF,
    Buffer.from([10, 99, 1]),
    {},
    400,
    /a size of 99 is declared but 1 bytes remain/,
  ],
  [4318, 'text/plain', JUNK, {}, 415, /content type must be application\/x-protobuf/],
  [4318, PROTOBUF, JUNK, { 'content-encoding': 'lzma' }, 415, /unsupported content encoding/],
  [4318, PROTOBUF, gzipSync(Buffer.alloc(17 << 20)), GZIP, 413, /over 16777216 bytes/],
])(
  'refuses a bad request with its reason, case %#',
  async (port, type, body, headers, status, reason) => {
    const [path, transport] =
      port === 4318 ? ['/v1/traces', 'otlp-http'] : ['/api/traces', 'jaeger-http'];
    const counted = () =>
      server.metric(14268, `spanline_collector_malformed_requests_total{transport="${transport}"}`);
    const before = await counted();
    const response = await post(server.url(port, path), type, body, headers);
    expect([response.status, await response.text()]).toEqual([
      status,
      expect.stringMatching(reason),
    ]);
    expect(await counted()).toBe(before + 1);
  },
);

it('says where to post, when the path or the method is wrong', async () => {
  const wrongPath = await post(server.url(4318, '/'), PROTOBUF, JUNK);
  expect([wrongPath.status, await wrongPath.text()]).toEqual([
    404,
    expect.stringContaining('/v1/traces'),
  ]);
  expect((await fetch(server.url(14268, '/api/traces'))).status).toBe(405);
});

it('stores the rest of an OTLP batch, and reports the bad span as a partial success', async () => {
  const good = makeSpan();
  const response = await postSpans(server, [makeSpan({ traceId: '' }), good]);
  expect(response.status).toBe(200);
  expect(decodeOtlpResponse(Buffer.from(await response.arrayBuffer()))).toEqual({
    rejectedSpans: 1,
    message: expect.stringContaining('trace id is missing'),
  });
  expect(await statusOfTrace(good.traceId)).toBe(200);
});

it('stores the rest of a gzipped Thrift batch, under a placeholder for its empty service', async () => {
  const body = gzipSync(referenceWrite('binary', batchOf(0n, -2n)));
  const response = await post(server.url(14268, '/api/traces'), `${THRIFT}; charset=x`, body, GZIP);
  expect([response.status, await response.text()]).toEqual([
    202,
    expect.stringMatching(/^1 of the spans/),
  ]);
  const { data } = await server.api('/api/traces/fffffffffffffffe');
  expect(data[0].processes.p1.serviceName).toBe('empty-service-name');
});
