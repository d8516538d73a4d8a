import { once } from 'node:events';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { expect, it, onTestFinished } from 'vitest';
import { grpcClientTracing, grpcServerTracing } from '../../../client/middleware/index';
import { signal, traced } from './traced';

const encode = (message: unknown) => Buffer.from(JSON.stringify(message));
const decode = (bytes: Buffer) => JSON.parse(String(bytes));
const method = (name: string, requestStream: boolean, responseStream: boolean) => ({
  path: `/test.Shop/${name}`,
  requestStream,
  responseStream,
  requestSerialize: encode,
  requestDeserialize: decode,
  responseSerialize: encode,
  responseDeserialize: decode,
});
const SHOP = {
  unary: method('Unary', false, false),
  upload: method('Upload', true, false),
  download: method('Download', false, true),
  chat: method('Chat', true, true),
};

/** A server and a client, each with its own tracer. */
async function setUp(handlers: Record<string, (call: any, answer: any) => void>) {
  const [server, client] = [traced(), traced()];
  const listener = new grpc.Server({ interceptors: [grpcServerTracing(server.tracer, grpc)] });
  listener.addService(SHOP, handlers);
  const bind = promisify(listener.bindAsync).bind(listener);
  const port = await bind('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
  const Shop = grpc.makeGenericClientConstructor(SHOP, 'Shop');
  const shop: any = new Shop(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
    interceptors: [grpcClientTracing(client.tracer, grpc)],
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => {
    shop.close();
    listener.forceShutdown();
  });
  const both = async () => [(await client.finished(1))[0], (await server.finished(1))[0]];
  return { server, client, shop, port, both, unary: promisify(shop.unary).bind(shop) };
}

it("joins both ends of a call, with baggage, and leaves the caller's metadata alone", async () => {
  const { server, client, unary, port } = await setUp({
    unary: (call, answer) =>
      answer(null, [server.tracer.activeSpan?.getBaggageItem('who'), call.metadata.get('mine')]),
  });
  const metadata = new grpc.Metadata();
  metadata.set('mine', 's3');
  const answer = await client.tracer.trace('parent', (span) => {
    span.setBaggageItem('who', 'Zoë\n').setBaggageItem('not-text-bin', '1');
    return unary({}, metadata);
  });
  expect([answer, metadata.getMap()]).toEqual([['Zoë\n', ['s3']], { mine: 's3' }]);
  const [[call, parent], [served]] = [await client.finished(2), await server.finished(1)];
  expect(call).toMatchObject({ name: 'test.Shop/Unary', parentId: parent.id });
  expect(call.tags).toEqual({
    'span.kind': 'client',
    component: 'grpc',
    'rpc.system': 'grpc',
    'rpc.service': 'test.Shop',
    'rpc.method': 'Unary',
    'rpc.grpc.status_code': 0,
    'peer.address': `127.0.0.1:${port}`,
  });
  expect(served).toMatchObject({
    name: call.name,
    parentId: call.id,
    tags: { 'span.kind': 'server' },
  });
  expect([server.errors, client.errors]).toEqual([[], [expect.stringContaining('Left out')]]);
});

it("runs each callback in its caller's span, on one connection", async () => {
  const { client, shop } = await setUp({ unary: (_, answer) => answer(null, {}) });
  const { tracer } = client;
  const active = () =>
    new Promise((to) => shop.unary({}, () => to(tracer.activeSpan?.operationName)));
  const names = [tracer.trace('a', active), tracer.trace('b', active), active()];
  expect(await Promise.all(names)).toEqual(['a', 'b', undefined]);
});

const counts = ({ tags }: any) => [tags['rpc.messages_sent'], tags['rpc.messages_received']];

it('counts the messages of an upload', async () => {
  const { shop, both } = await setUp({
    upload: async (call, answer) => answer(null, await call.toArray()),
  });
  const call = shop.upload(() => {});
  call.write({});
  call.end({});
  expect((await both()).map(counts)).toEqual([
    [2, 1],
    [1, 2],
  ]);
});

it('counts the messages of a download', async () => {
  const { shop, both } = await setUp({
    download(call) {
      for (const number of [1, 2, 3]) call.write({ number });
      call.end();
    },
  });
  expect(await shop.download({}).toArray()).toHaveLength(3);
  expect((await both()).map(counts)).toEqual([
    [1, 3],
    [3, 1],
  ]);
});

it('keeps the spans active in the events of a two-way stream', async () => {
  const { server, client, shop } = await setUp({
    chat(call) {
      const note = (event: string) => server.tracer.activeSpan?.log({ event });
      call
        .on('data', () => note('data') && call.write({}))
        .on('end', () => note('end') && call.end());
    },
  });
  await client.tracer.trace('parent', async () => {
    const call = shop.chat().on('data', () => client.tracer.activeSpan?.log({ event: 'data' }));
    call.write({});
    await once(call, 'data');
    await once(call.end({}), 'end');
  });
  const events = ({ logs }: any) => logs.map(({ event }: any) => event);
  expect((await server.finished(1)).map(events)).toEqual([['data', 'data', 'end']]);
  expect((await client.finished(2)).map(events)).toEqual([[], ['data', 'data']]);
});

it.each([
  ['NOT_FOUND', undefined],
  ['INTERNAL', true],
] as const)('marks %s on the client, and on the server if it is at fault', async (name, error) => {
  const code = grpc.status[name];
  const { unary, both } = await setUp({ unary: (_, answer) => answer({ code, details: 'why' }) });
  await expect(unary({})).rejects.toMatchObject({ code });
  const [call, served] = await both();
  expect(call).toMatchObject({
    tags: { error: true },
    logs: [{ 'error.kind': name, message: 'why' }],
  });
  expect([served.tags['rpc.grpc.status_code'], served.tags.error]).toEqual([code, error]);
});

it('marks a handler that throws', async () => {
  const { unary, both } = await setUp({ unary: () => JSON.parse('{') });
  await expect(unary({})).rejects.toThrow();
  expect((await both()).map(({ tags }) => tags.error)).toEqual([true, true]);
});

it('finishes both spans of a cancelled stream', async () => {
  const reached = signal();
  const { shop, both } = await setUp({ download: () => reached.send() });
  const call = shop.download({}).on('error', () => {});
  await reached.sent;
  call.cancel();
  const cancelled = { tags: { error: true, 'rpc.grpc.status_code': grpc.status.CANCELLED } };
  expect(await both()).toMatchObject([cancelled, cancelled]);
});

it('finishes both spans at a deadline', async () => {
  const { shop, unary, both } = await setUp({ unary() {} });
  await promisify(shop.waitForReady).call(shop, Number.POSITIVE_INFINITY);
  await expect(unary({}, { deadline: Date.now() + 1000 })).rejects.toThrow('DEADLINE_EXCEEDED');
  expect(await both()).toMatchObject([
    { tags: { 'rpc.grpc.status_code': grpc.status.DEADLINE_EXCEEDED } },
    { tags: { error: true } },
  ]);
});

it('says at start that it needs the module', () => {
  for (const make of [grpcClientTracing, grpcServerTracing]) {
    expect(() => make(traced().tracer, undefined as never)).toThrow('@grpc/grpc-js');
  }
});
