import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, credentials } from '@grpc/grpc-js';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { RemoteBaggageRestrictionManager, RemoteThrottler } from '../../client/index';
import { decodeStrategyResponse, encodeStrategyRequest } from '../support/reference-sampling';
import { decisions, probabilistic, rateLimiting, watchedRemoteSampler } from '../support/sampling';
import { httpServer } from '../support/sockets';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';

const jaeger = require('jaeger-client');
const JaegerThrottler = require('jaeger-client/dist/src/throttler/remote_throttler').default;

const withDefault = (param: unknown) =>
  JSON.stringify({ default_strategy: { type: 'probabilistic', param } });

const RULES = JSON.stringify({
  default_strategy: { type: 'probabilistic', param: 0.25 },
  service_strategies: [
    { service: 'a&b é', type: 'ratelimiting', param: 7 },
    {
      service: 'shop',
      type: 'probabilistic',
      param: 0,
      operation_strategies: [{ operation: 'pay', type: 'probabilistic', param: 1 }],
      baggage_restrictions: [{ key: 'tenant', max_value_length: 8 }],
    },
  ],
});
const LIMITED = `?service=${encodeURIComponent('a&b é')}`;

function fileOf(content: string | Buffer): string {
  const file = join(temporaryFolder(), 'sampling.json');
  writeFileSync(file, content);
  return file;
}

const start = (command: string, ...words: string[]) =>
  Spanline.start([command, '--data', temporaryFolder(), ...words]);
const json = async (url: string): Promise<any> => (await fetch(url)).json();
const status = async (url: string) => (await fetch(url)).status;

afterAll(cleanUp);

describe('with a strategy file', () => {
  let server: Spanline;
  let agent: { host: string; port: number };
  beforeAll(async () => {
    server = await start('serve', '--sampling-file', fileOf(RULES));
    agent = { host: '127.0.0.1', port: server.port(5778) };
  });

  it.each([
    [5778, '/sampling'],
    [14268, '/api/sampling'],
    [14268, '/sampling'],
    [4318, '/api/sampling'],
  ])('names the type on %i %s, for exactly one service', async (port, path) => {
    expect(await json(server.url(port, path + LIMITED))).toEqual(rateLimiting(7));
    expect(await json(server.url(port, `${path}?service=other`))).toEqual(probabilistic(0.25));
    for (const query of ['', '?service=a&service=b', `?service=${'x'.repeat(1025)}`]) {
      expect(await status(server.url(port, path + query))).toBe(400);
    }
  });

  it('numbers the type on /', async () => {
    expect(await json(server.url(5778, `/${LIMITED}`))).toEqual(rateLimitingAsNumber(7));
    expect(await json(server.url(5778, '/?service=other'))).toMatchObject({ strategyType: 0 });
  });

  it('answers over gRPC, and refuses a broken message', async () => {
    const client = new Client(`127.0.0.1:${server.port(14250)}`, credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
    });
    onTestFinished(() => client.close());
    const method = '/jaeger.api_v2.SamplingManager/GetSamplingStrategy';
    const ask = (request: Buffer) =>
      new Promise((resolve) => {
        client.makeUnaryRequest(
          method,
          () => request,
          decodeStrategyResponse,
          null,
          (error, answer) => resolve(error?.code ?? answer),
        );
      });
    expect(await ask(encodeStrategyRequest('a&b é'))).toEqual(rateLimiting(7));
    expect(await ask(encodeStrategyRequest('shop'))).toEqual(
      await json(server.url(5778, '/sampling?service=shop')),
    );
    expect(await ask(Buffer.from([0x0a, 0x7f]))).toBe(3);
  });

  it("steers our client and Jaeger's", async () => {
    const { sampler } = watchedRemoteSampler(agent);
    await expect.poll(() => decisions(sampler, 'pay', 'browse')).toEqual(['probabilistic 1', 'no']);

    const remote = new jaeger.RemoteSampler('shop', { ...agent, refreshInterval: 20 });
    const tracer = new jaeger.Tracer('shop', new jaeger.NoopReporter(), remote);
    onTestFinished(() => tracer.close());
    const sampled = (name: string) => tracer.startSpan(name).context().isSampled();
    await expect.poll(() => ['pay', 'pay', 'browse'].map(sampled)).toEqual([true, true, false]);
  });

  it('restricts baggage only for a service that has restrictions', async () => {
    const restrictions = new RemoteBaggageRestrictionManager('shop', agent);
    onTestFinished(() => restrictions.close());
    await expect.poll(() => restrictions.isReady()).toBe(true);
    expect(['tenant', 'other'].map((key) => restrictions.getRestriction('shop', key))).toEqual([
      { keyAllowed: true, maxValueLength: 8 },
      { keyAllowed: false, maxValueLength: 0 },
    ]);
    expect(await status(server.url(5778, '/baggageRestrictions?service=other'))).toBe(404);
  });

  it.each([
    ['our', RemoteThrottler],
    ["Jaeger's", JaegerThrottler],
  ])('gives %s throttler a few debug credits', async (uuid, Throttler) => {
    const throttler = new Throttler('shop', { ...agent, initialDelayMs: 1, refreshIntervalMs: 50 });
    onTestFinished(() => throttler.close());
    throttler.setProcess({ uuid });
    await expect.poll(() => throttler.isAllowed('GET /a?b&c')).toBe(true);
    const next = Array.from({ length: 20 }, () => throttler.isAllowed('GET /a?b&c'));
    expect([next[0], next[1], next[19]]).toEqual([true, true, false]);
    expect(await status(server.url(5778, '/credits?service=shop&operations=a'))).toBe(400);
  });
});

function rateLimitingAsNumber(limit: number) {
  return { ...rateLimiting(limit), strategyType: 1 };
}

it('samples everything with no file', async () => {
  const server = await start('serve');
  expect(await json(server.url(5778, '/sampling?service=any'))).toEqual(probabilistic(1));
});

it('does not start with a bad file, and says why in one line', async () => {
  const file = fileOf(withDefault(50));
  const server = new Spanline(['collector', '--data', temporaryFolder(), '--sampling-file', file]);
  expect(await server.exited).toBe(1);
  expect(server.stderr).toBe(
    `The sampling file ${file} cannot be used: default_strategy.param must be a probability from 0 to 1, not 50.\n`,
  );
});

it('follows edits, renames and swapped links, and keeps the last good rules', async () => {
  const folder = temporaryFolder();
  const at = (...names: string[]) => join(folder, ...names);
  // As Kubernetes updates a mounted ConfigMap.
  const publish = (version: string, content: string | Buffer) => {
    mkdirSync(at(version));
    writeFileSync(at(version, 'rules.json'), content);
    symlinkSync(version, at('..next'));
    renameSync(at('..next'), at('..data'));
  };
  publish('one', withDefault(0.1));
  const file = at('rules.json');
  symlinkSync('..data/rules.json', file);
  const server = await start('collector', '--sampling-file', file);
  const strategy = () => json(server.url(14268, '/api/sampling?service=any'));
  const isValid = () => server.metric(14268, 'spanline_sampling_file_valid');

  publish('two', Buffer.from(`\ufeff${withDefault(0.2)}\r\n`, 'utf16le'));
  await expect.poll(strategy).toEqual(probabilistic(0.2));

  writeFileSync(file, '{\n"default_strategy": {,');
  await expect
    .poll(() => server.stderr)
    .toMatch(/rules\.json.*line 2, column 22.*last valid rules/);
  rmSync(file);
  await expect.poll(() => server.stderr).toContain('there is no such file');
  expect([await strategy(), await isValid()]).toEqual([probabilistic(0.2), 0]);

  writeFileSync(at('draft'), withDefault(0.3).replace('{', '{"servce_strategies":[],'));
  renameSync(at('draft'), file);
  await expect.poll(strategy).toEqual(probabilistic(0.3));
  await expect.poll(() => server.stderr).toMatch(/unknown key \\"servce_strategies/);
  expect(await isValid()).toBe(1);
});

describe('a standalone agent', () => {
  it('passes on what its collector says, and remembers it when that is gone', async () => {
    const collector = await start('collector', '--sampling-file', fileOf(RULES));
    const agent = await start('agent', '--collector', collector.url(4318, '/v1/traces'));
    const answers = () =>
      Promise.all([
        json(agent.url(5778, `/${LIMITED}`)),
        json(agent.url(5778, '/sampling?service=shop')),
        json(agent.url(5778, '/baggageRestrictions?service=shop')),
        status(agent.url(5778, '/baggageRestrictions?service=other')),
      ]);
    const expected = [
      rateLimitingAsNumber(7),
      await json(collector.url(14268, '/sampling?service=shop')),
      [{ baggageKey: 'tenant', maxValueLength: 8 }],
      404,
    ];
    await expect.poll(answers).toEqual(expected);

    await collector.stop();
    const failures = 'spanline_agent_sampling_requests_total{result="failed"}';
    await expect.poll(() => answers().then(() => agent.metric(5778, failures))).toBeGreaterThan(3);
    expect(await answers()).toEqual(expected);
    expect(await status(agent.url(5778, '/sampling?service=new'))).toBe(503);
  });

  it('asks the next collector when one has no answer', async () => {
    const broken = await httpServer((request) => request.socket.destroy());
    const foreign = await httpServer((_, response) => response.writeHead(404).end());
    const good = await httpServer((_, response) => response.end(JSON.stringify(rateLimiting(3))));
    const agent = await start('agent', '--collector', [broken.url, foreign.url, good.url].join());
    const answer = async () => (await fetch(agent.url(5778, '/sampling?service=shop'))).text();
    await expect.poll(answer).toBe(JSON.stringify(rateLimiting(3)));
  });

  it('makes nothing up for another back end, but can serve a file of its own', async () => {
    const { url } = await httpServer((request, response) => {
      if (request.url?.endsWith('=page')) response.end('<html>');
      else if (request.url?.endsWith('=empty')) response.end('{}');
      else if (!request.url?.endsWith('=silent')) response.writeHead(404).end();
    });
    const agent = await start('agent', '--collector', url);
    const ask = (service: string) => fetch(agent.url(5778, `/sampling?service=${service}`));
    await expect.poll(async () => (await ask('shop')).status).toBe(404);
    expect(await (await ask('shop')).text()).toContain('--sampling-file');
    for (const service of ['page', 'empty', 'silent'])
      expect((await ask(service)).status).toBe(503);

    const own = await start('agent', '--collector', url, '--sampling-file', fileOf(RULES));
    expect(await json(own.url(5778, `/sampling${LIMITED}`))).toEqual(rateLimiting(7));
  });
});
