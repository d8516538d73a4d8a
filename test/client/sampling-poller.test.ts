import dns from 'node:dns';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { type AddressInfo, connect, createServer, type Server } from 'node:net';
import { Worker } from 'node:worker_threads';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { isOwnTraffic } from '../../client/own-traffic';
import { loopbackIdentity } from '../support/certificates';
import { runProgram } from '../support/programs';
import { decisions, fakeAgent, probabilistic, watchedRemoteSampler } from '../support/sampling';
import { cleanUp } from '../support/spanline';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  return cleanUp();
});

const sampleAll: http.RequestListener = (_request, response) =>
  response.end(JSON.stringify(probabilistic(1)));

async function listening(server: Server, host = '127.0.0.1', port = 0): Promise<number> {
  await once(server.listen(port, host), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

it('retries early and backs off until its first answer, then keeps to its interval', async () => {
  let status = 503;
  const agent = await fakeAgent((response) => {
    response.writeHead(status).end(JSON.stringify(probabilistic(1)));
  });
  vi.spyOn(Math, 'random').mockReturnValue(0);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  const { counts } = watchedRemoteSampler({ ...agent.address, refreshInterval: 3000 });
  const polls = () => (counts['sampler_queries ok'] ?? 0) + (counts['sampler_queries err'] ?? 0);
  const waitBeforeNextPoll = async () => {
    const [before, startMs] = [polls(), Date.now()];
    vi.advanceTimersToNextTimer();
    do await new Promise(setImmediate);
    while (polls() === before || vi.getTimerCount() > 1);
    return Date.now() - startMs;
  };
  const waits: number[] = [];
  for (status of [503, 503, 503, 200, 503, 503, 503]) waits.push(await waitBeforeNextPoll());
  expect(waits).toEqual([0, 500, 1000, 2000, 3000, 3000, 3000]);
});

it('gives up on an answer that never ends, and asks nothing else meanwhile', async () => {
  const agent = await fakeAgent((response) => void response.write('{'));
  const { errors } = watchedRemoteSampler(agent.address);
  await expect.poll(() => errors).toEqual([expect.stringContaining('no response in 5000 ms')]);
  await expect.poll(() => agent.requests.length).toBe(2);
  await expect.poll(() => agent.requests[0].socket.destroyed).toBe(true);
});

it('gives up early on a connection that is never accepted', async () => {
  // The thread sleeps, so once its short queue is full the system ignores further connections.
  const sleeper = new Worker(
    `const server = require('node:net').createServer();
    server.listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
      require('node:worker_threads').parentPort.postMessage(server.address().port);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });`,
    { eval: true },
  );
  const [port] = await once(sleeper, 'message');
  const queued = [1, 2, 3, 4].map(() => connect(port, '127.0.0.1').on('error', () => {}));
  onTestFinished(async () => {
    for (const socket of queued) socket.destroy();
    await sleeper.terminate();
  });
  await once(queued[0], 'connect');
  const { errors } = watchedRemoteSampler({ host: '127.0.0.1', port });
  await expect.poll(() => errors).toEqual([expect.stringContaining('no connection in 1000 ms')]);
});

it('drops its request when it is closed, without complaint', async () => {
  const agent = await fakeAgent(() => {});
  const { sampler, errors, counts } = watchedRemoteSampler(agent.address);
  await expect.poll(() => agent.requests.length).toBe(1);
  sampler.close();
  await expect.poll(() => agent.requests[0].socket.destroyed).toBe(true);
  expect([errors, counts, agent.requests.length]).toEqual([[], {}, 1]);
});

it('outlasts a name that does not resolve at first', async () => {
  const agent = await fakeAgent(probabilistic(1));
  let failures = 2;
  vi.spyOn(dns, 'lookup').mockImplementation(((_host: string, _options: any, done: any) => {
    if (failures-- > 0) setImmediate(done, new Error('getaddrinfo ENOTFOUND'));
    else setImmediate(done, null, [{ address: '127.0.0.1', family: 4 }]);
  }) as any);
  const { sampler, errors } = watchedRemoteSampler({ ...agent.address, host: 'agent.invalid' });
  await expect.poll(() => decisions(sampler, 'a')).toEqual(['probabilistic 1']);
  expect(errors).toEqual([expect.stringContaining('ENOTFOUND')]);
});

it('logs a header that Node refuses to send', async () => {
  const agent = await fakeAgent(probabilistic(1));
  const { errors } = watchedRemoteSampler({ ...agent.address, headers: { token: 'a\nb' } });
  await expect.poll(() => errors).toEqual([expect.stringContaining('Invalid character')]);
});

it('reaches an IPv6 address', async () => {
  const port = await listening(http.createServer(sampleAll), '::1');
  const { sampler } = watchedRemoteSampler({ host: '::1', port });
  await expect.poll(() => decisions(sampler, 'a')).toEqual(['probabilistic 1']);
});

it('speaks TLS, and trusts only the authority that it is given', async () => {
  const identity = await loopbackIdentity();
  const port = await listening(https.createServer({ ...identity, requestCert: true }, sampleAll));
  const url = `https://127.0.0.1:${port}/api/sampling`;
  const trusting = watchedRemoteSampler({ url, tls: identity });
  const wary = watchedRemoteSampler({ url, tls: { ...identity, ca: undefined } });
  await expect.poll(() => decisions(trusting.sampler, 'a')).toEqual(['probabilistic 1']);
  await expect.poll(() => wary.errors).toEqual([expect.stringMatching(/self.signed/)]);
});

it("marks its requests as the tracer's own", async () => {
  const agent = await fakeAgent(probabilistic(1));
  const marks = new Set<boolean>();
  const { get } = http;
  vi.spyOn(http, 'get').mockImplementation((...words) => {
    marks.add(isOwnTraffic());
    return get(...words);
  });
  watchedRemoteSampler(agent.address);
  await agent.serve(probabilistic(1));
  expect([...marks]).toEqual([true]);
});

it.each(['http://127.0.0.1', 'https://127.0.0.1', 'http://two-addresses.invalid'])(
  'lets a script end while %s accepts and never answers',
  async (origin) => {
    // The script lives on this connection, which ends when all three of its requests have come.
    let requests = 0;
    const silent = createServer((socket) =>
      socket.on('error', () => {}).once('data', () => requests++),
    );
    const port = await listening(silent);
    const leash = createServer();
    const leashPort = await listening(leash);
    // A port of our own that refuses, so that Node goes on to the name's second address.
    const refusing = createServer();
    await listening(refusing, '::1', port);
    refusing.close();
    const held = once(leash, 'connection');
    const ended = runProgram(`
      const client = require('spanline-client');
      const addresses = [{ address: '::1', family: 6 }, { address: '127.0.0.1', family: 4 }];
      require('node:dns').lookup = (host, options, done) => setImmediate(done, null, addresses);
      const options = { url: '${origin}:${port}/', initialDelayMs: 0, logger: console };
      new client.RemoteSampler('shop', options);
      new client.RemoteBaggageRestrictionManager('shop', options);
      new client.RemoteThrottler('shop', options).isAllowed('pay');
      require('node:net').connect(${leashPort}, '127.0.0.1').resume();
    `);
    await expect.poll(() => requests).toBe(3);
    (await held)[0].end();
    // Had it stayed until a request timed out, it would have logged that.
    expect(await ended).toEqual({ stdout: '', stderr: '' });
  },
);

it('loads no HTTP module before it asks', async () => {
  const agent = await fakeAgent(probabilistic(1));
  const { stdout } = await runProgram(`
    new (require('spanline-client').RemoteSampler)('shop', { url: '${agent.url}' });
    console.log(process.moduleLoadList.filter((name) => /^NativeModule (https?|tls)$/.test(name)));
  `);
  expect(stdout).toBe('[]\n');
});
