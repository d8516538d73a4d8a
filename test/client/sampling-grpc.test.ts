import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http2';
import { type AddressInfo, connect, createServer as createTcpServer, type Server } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import fc from 'fast-check';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { withEnvironment } from '../../client/config/init-tracer-from-env';
import { readStrategy } from '../../client/samplers/strategy';
import { strategyMethod } from '../../client/samplers/strategy-method';
import { DecodeError } from '../../proto/decode-error';
import { encodeStrategyResponse, GET_STRATEGY_METHOD } from '../../proto/jaeger/sampling-protobuf';
import { loopbackIdentity } from '../support/certificates';
import { runProgram } from '../support/programs';
import { decodeStrategyResponse, encodeStrategyRequest } from '../support/reference-sampling';
import { decisions, fakeAgent, probabilistic, watchedRemoteSampler } from '../support/sampling';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { recordingTracer } from '../support/tracers';

afterAll(cleanUp);

async function listening(server: Server): Promise<string> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

it("follows the server's strategy at each endpoint that jaeger_remote may name", async () => {
  const file = join(temporaryFolder(), 'sampling.json');
  const service_strategies = [{ service: 'shop', type: 'probabilistic', param: 1 }];
  writeFileSync(file, JSON.stringify({ service_strategies }));
  const server = await Spanline.start([
    'serve',
    '--data',
    temporaryFolder(),
    '--sampling-file',
    file,
  ]);
  const endpoints = [
    server.url(14250),
    `127.0.0.1:${server.port(14250)}`,
    server.url(5778),
    server.url(14268, '/api/sampling'),
  ];
  for (const endpoint of endpoints) {
    const env = {
      OTEL_TRACES_SAMPLER: 'parentbased_jaeger_remote',
      OTEL_TRACES_SAMPLER_ARG: `endpoint=${endpoint},initialSamplingRate=0`,
    };
    const { config } = withEnvironment({ serviceName: 'shop' }, {}, env);
    const { tracer, spans, counts, errors } = recordingTracer(config);
    await expect.poll(() => counts['sampler_updates ok']).toBe(1);
    for (let made = 0; made < 1000; made++) tracer.startSpan('a').finish();
    expect([endpoint, spans.length, errors]).toEqual([endpoint, 1000, []]);
  }
});

it('keeps to HTTP once that has worked', async () => {
  const agent = await fakeAgent(probabilistic(1));
  let connections = 0;
  const { port, host } = agent.address;
  const relay = createTcpServer((socket) => {
    socket.once('data', (chunk) => {
      if (String(chunk).startsWith('PRI')) connections++;
    });
    const upstream = connect(port, host);
    for (const each of [socket, upstream]) each.on('error', () => socket.destroy());
    socket.pipe(upstream).pipe(socket);
  });
  watchedRemoteSampler({ hostPort: await listening(relay), grpc: true, refreshInterval: 5 });
  await expect.poll(() => agent.requests.length).toBeGreaterThan(2);
  expect(connections).toBe(1);
});

it('speaks TLS to a gRPC server, sends its headers, and logs a refusal', async () => {
  const identity = await loopbackIdentity();
  const server = new grpc.Server();
  const answer = encodeStrategyResponse({ base: { type: 'probabilistic', probability: 1 } });
  const handler = (call: any, done: any) =>
    call.metadata.get('token').length > 0
      ? done(null, answer)
      : done({ code: 16, details: 'Who?' });
  server.register(GET_STRATEGY_METHOD, handler, Buffer.from, Buffer.from, 'unary');
  const pair = { cert_chain: Buffer.from(identity.cert), private_key: Buffer.from(identity.key) };
  const bind = promisify(server.bindAsync).bind(server);
  const port = await bind('127.0.0.1:0', grpc.ServerCredentials.createSsl(null, [pair]));
  onTestFinished(() => server.forceShutdown());
  const options = { hostPort: `https://127.0.0.1:${port}`, grpc: true, tls: { ca: identity.ca } };
  const known = watchedRemoteSampler({ ...options, headers: { token: 'a' } });
  const unknown = watchedRemoteSampler(options);
  const wary = watchedRemoteSampler({ ...options, tls: undefined });
  await expect.poll(() => decisions(known.sampler, 'a')).toEqual(['probabilistic 1']);
  await expect.poll(() => unknown.errors).toEqual([expect.stringContaining('status 16 Who?')]);
  await expect.poll(() => wary.errors).toEqual([expect.stringMatching(/gRPC\): self.signed/)]);
});

it.each([
  [{}, Buffer.alloc(5), 'is not gRPC'],
  [{ 'grpc-status': '0' }, Buffer.from([0, 0, 0, 0, 9, 1]), 'not one uncompressed message'],
  [{ 'grpc-status': '0' }, Buffer.alloc(5_000_000), 'is over 4194304 bytes'],
])('refuses a bad response (%#)', async (headers, body, problem) => {
  const server = createServer().on('stream', (stream) => {
    stream.on('error', () => {}).respond({ ':status': 200, ...headers });
    stream.end(body);
  });
  const { errors } = watchedRemoteSampler({ hostPort: await listening(server), grpc: true });
  await expect.poll(() => errors).toEqual([expect.stringContaining(problem)]);
});

it('lets a script end while the server never answers', async () => {
  const silent = createTcpServer((socket) => socket.on('error', () => {}).resume());
  const leash = createTcpServer();
  const [hostPort, leashAddress] = [await listening(silent), await listening(leash)];
  const connected = Promise.all([once(leash, 'connection'), once(silent, 'connection')]);
  const ended = runProgram(`
    const { RemoteSampler } = require('spanline-client');
    new RemoteSampler('shop', { hostPort: '${hostPort}', grpc: true, logger: console });
    console.log(process.moduleLoadList.filter((name) => name.includes('http2')));
    require('node:net').connect(${leashAddress.split(':')[1]}, '127.0.0.1').resume();
  `);
  (await connected)[0][0].end();
  expect(await ended).toEqual({ stdout: '[]\n', stderr: '' });
});

it('writes the request and reads any strategy as protobufjs does', () => {
  const probability = fc.double({ min: 0, max: 1, noNaN: true });
  const strategies = fc.record(
    {
      base: fc.oneof(
        fc.record({ type: fc.constant('probabilistic' as const), probability }),
        fc.record({ type: fc.constant('ratelimiting' as const), tracesPerSecond: fc.nat(32_767) }),
      ),
      operations: fc.record({
        defaultProbability: probability,
        lowerBoundPerSecond: probability,
        probabilities: fc.array(fc.tuple(fc.string(), probability)).map((rules) => new Map(rules)),
      }),
    },
    { requiredKeys: ['base'] },
  );
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), strategies, (service, strategy) => {
      const { request, decode } = strategyMethod(service);
      const bytes = encodeStrategyResponse(strategy);
      expect(request).toEqual(encodeStrategyRequest(service));
      expect(readStrategy(decode(bytes), 100)).toEqual(
        readStrategy(decodeStrategyResponse(bytes), 100),
      );
    }),
  );
});

it('reads any bytes, or says that they are malformed', () => {
  fc.assert(
    fc.property(fc.uint8Array({ max: 40 }), (bytes) => {
      try {
        strategyMethod('a').decode(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(DecodeError);
      }
    }),
  );
});
