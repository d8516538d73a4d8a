import * as grpc from '@grpc/grpc-js';
import Database from 'better-sqlite3';
import { afterAll, expect, it } from 'vitest';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { segmentPath } from '../../store/sqlite/segment/file';
import { post } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { bulkySpans, storedSpans } from '../support/stored-spans';

afterAll(cleanUp);

it('pushes back while the store stalls, accounts for every span, and takes spans again afterwards', async () => {
  const data = temporaryFolder();
  const server = await Spanline.start(['serve', '--data', data]);
  const send = (body: Buffer) =>
    post(server.url(4318, '/v1/traces'), 'application/x-protobuf', body);
  await send(encodeOtlpProtobuf([makeSpan()]));
  const body = encodeOtlpProtobuf(bulkySpans(30, 100_000));
  const client = new grpc.Client(
    `127.0.0.1:${server.port(4317)}`,
    grpc.credentials.createInsecure(),
    { 'grpc.enable_http_proxy': 0 },
  );
  const asItIs = (bytes: Buffer) => bytes;
  const call = () =>
    new Promise<grpc.ServiceError | null>((resolve) => {
      client.makeUnaryRequest(
        '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
        asItIs,
        asItIs,
        body,
        resolve,
      );
    });
  await call();

  // Holding its write lock stalls the store as a slow disk would.
  const lock = new Database(segmentPath(data, 1)).exec('BEGIN IMMEDIATE');
  const answers = Array.from({ length: 16 }, () => send(body));
  const refusal = await Promise.race(answers);
  const refusedCall = await call();
  lock.close();
  client.close();
  expect([refusal.status, refusal.headers.get('retry-after'), refusedCall?.code]).toEqual([
    503,
    '1',
    grpc.status.UNAVAILABLE,
  ]);
  expect(String(refusedCall?.metadata.get('grpc-status-details-bin'))).toContain(
    'google.rpc.RetryInfo',
  );

  const taken = (await Promise.all(answers)).filter(({ ok }) => ok).length;
  expect((await send(body)).status).toBe(200);
  const names = ['received_total', 'stored_total', 'waiting', 'refused_total'].map(
    (name) => `collector_spans_${name}`,
  );
  const [received, stored, waiting, refused] = await server.totals(14268, ...names);
  expect([received, stored, waiting]).toEqual([stored + refused, 1 + 30 * (taken + 2), 0]);
  expect(await storedSpans(server)).toHaveLength(stored);
});
