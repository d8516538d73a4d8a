import { expect, it, vi } from 'vitest';
import { ProbabilisticSampler, RemoteSampler } from '../../client/index';
import { serviceUrl } from '../../client/remote-config/endpoint';
import {
  decisions,
  fakeAgent,
  operations,
  probabilistic,
  rateLimiting,
  stoppedClock,
  watchedRemoteSampler,
} from '../support/sampling';

it('samples two traces a second until it has an answer', () => {
  stoppedClock();
  const { sampler } = watchedRemoteSampler({ refreshInterval: 0 });
  expect(decisions(sampler, 'a', 'b', 'c')).toEqual(['ratelimiting 2', 'ratelimiting 2', 'no']);
});

it('asks at once, however long its interval', async () => {
  const agent = await fakeAgent(probabilistic(1));
  const { sampler } = watchedRemoteSampler({ ...agent.address, refreshInterval: 1e12 });
  await expect.poll(() => decisions(sampler, 'a')).toEqual(['probabilistic 1']);
  expect(agent.requests.map(({ url }) => url)).toEqual(['/sampling?service=shop']);
});

it('keeps the last good strategy through every kind of bad answer', async () => {
  const agent = await fakeAgent(probabilistic(1));
  const { sampler, counts, errors } = watchedRemoteSampler(agent.address);
  await agent.serve(probabilistic(1));
  const none = JSON.stringify(probabilistic(0));
  for (const bad of [
    '<html>',
    '',
    null,
    probabilistic(7),
    { operationSampling: operations(0, 0, { a: 0, b: -1 }) },
    (response: any) => response.writeHead(500).end(none),
    (response: any) => response.writeHead(302, { location: '/elsewhere' }).end(none),
    (response: any) => response.destroy(),
    (response: any) => response.writeHead(200).write(none, () => response.destroy()),
    (response: any) => response.end(none.padEnd(5 << 20)),
  ]) {
    await agent.serve(bad);
    expect(decisions(sampler, 'a')).toEqual(['probabilistic 1']);
  }
  expect(counts['sampler_updates ok']).toBe(1);
  expect(Math.min(counts['sampler_updates err'], counts['sampler_queries err'])).toBeGreaterThan(4);
  expect(errors).toEqual([
    expect.stringContaining(`Could not use the sampling strategy: ${agent.url}/sampling: `),
    `Could not fetch the sampling strategy: ${agent.url}/sampling: the response has status 500`,
  ]);
});

it('holds a rate limit over operation rules, and does not refill it by polling', async () => {
  stoppedClock();
  const answer = {
    ...rateLimiting(2),
    operationSampling: operations(0.001, 0, { health: 0, pay: 1 }),
  };
  const agent = await fakeAgent(answer);
  const { sampler } = watchedRemoteSampler(agent.address);
  await agent.serve(answer);
  const limited = 'ratelimiting 2';
  expect(decisions(sampler, 'health', 'other', 'pay', 'pay')).toEqual([
    'no',
    limited,
    limited,
    'no',
  ]);
  await agent.serve(rateLimiting(2));
  expect(decisions(sampler, 'other')).toEqual(['no']);
});

it('keeps no more rules than maxOperations', async () => {
  const agent = await fakeAgent({ operationSampling: operations(0, 0, { a: 1, b: 1 }) });
  const { sampler } = watchedRemoteSampler({ ...agent.address, maxOperations: 1 });
  await expect.poll(() => decisions(sampler, 'a', 'b')).toEqual(['probabilistic 1', 'no']);
});

it('leaves the first sampler as it was given, and closes it', async () => {
  const first = new ProbabilisticSampler(0);
  const close = vi.spyOn(first, 'close');
  const agent = await fakeAgent(probabilistic(1));
  const { sampler } = watchedRemoteSampler({ ...agent.address, sampler: first });
  await expect.poll(() => decisions(sampler, 'a')).toEqual(['probabilistic 1']);
  await new Promise<void>((resolve) => sampler.close(resolve));
  expect([first.samplingRate, close.mock.calls.length]).toEqual([0, 1]);
});

it.each([
  ['throws', () => JSON.parse('')],
  ['rejects', () => Promise.reject(new Error('no'))],
])('goes on when onSamplerUpdate %s', async (_how, onSamplerUpdate) => {
  const agent = await fakeAgent(probabilistic(1));
  const { errors, counts } = watchedRemoteSampler({ ...agent.address, onSamplerUpdate });
  await agent.serve(probabilistic(1));
  expect(errors).toEqual([expect.stringContaining('A callback threw an exception')]);
  expect(counts['sampler_updates err']).toBeUndefined();
});

it("sends a URL's query, password and headers, and logs none of them", async () => {
  const agent = await fakeAgent((response) => response.writeHead(403).end());
  const url = `${agent.url.replace('//', '//ann:secret@')}/api/sampling?key=a%20b`;
  const { errors } = watchedRemoteSampler({ url, headers: { 'x-tenant': 'blue' } }, 'a&b\ud800');
  await expect
    .poll(() => errors)
    .toEqual([expect.stringContaining(`: ${agent.url}/api/sampling: the response has status 403`)]);
  expect(agent.requests[0].url).toBe('/api/sampling?key=a%20b&service=a%26b%EF%BF%BD');
  expect(agent.requests[0].headers).toMatchObject({
    authorization: `Basic ${btoa('ann:secret')}`,
    'x-tenant': 'blue',
  });
});

it.each([
  [{}, 'http://localhost:5778/sampling'],
  [{ host: '::1', port: 81 }, 'http://[::1]:81/sampling'],
  [{ hostPort: 'agent', host: 'other', port: 81 }, 'http://agent:5778/sampling'],
  [{ hostPort: 'httpd-agent:80' }, 'http://httpd-agent/sampling'],
  [{ hostPort: ':81' }, 'http://localhost:81/sampling'],
  [{ hostPort: '[::1]:81' }, 'http://[::1]:81/sampling'],
  [{ hostPort: 'fd00::1' }, 'http://[fd00::1]:5778/sampling'],
  [{ hostPort: 'https://agent:81/' }, 'https://agent:81/sampling'],
  [{ url: 'https://collector/api/sampling', hostPort: 'agent' }, 'https://collector/api/sampling'],
])('formats the address %j as %s', (address, url) => {
  expect(serviceUrl(address, '/sampling', 'shop').href).toBe(`${url}?service=shop`);
});

it('adds no second service to a URL', () => {
  const url = 'http://collector/api/sampling?service=shared';
  expect(serviceUrl({ url }, '/sampling', 'shop').href).toBe(url);
});

it.each([{ port: 70_000 }, { hostPort: 'agent:port' }, { host: 'a b' }, { url: 'agent:5778' }])(
  'refuses the address %j at the start',
  (address) => {
    expect(() => new RemoteSampler('shop', { ...address, refreshInterval: 0 })).toThrow(/to poll/);
  },
);
