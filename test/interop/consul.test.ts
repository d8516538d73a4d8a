import { afterEach, beforeAll, expect, it } from 'vitest';
import { ask, bearer } from '../support/ask';
import { newAuthority } from '../support/certificates';
import { editableFile } from '../support/files';
import { Spanline, temporaryFolder } from '../support/spanline';
import { watchedTracer } from '../support/tracers';
import { startConsul } from './support/consul';
import { membersOf, steadyLoad, storedBy } from './support/steady-load';

let consul: Awaited<ReturnType<typeof startConsul>>;
let writer: string;
let reader: string;
beforeAll(async () => {
  consul = await startConsul();
  writer = await consul.newToken('service_prefix "traces" { policy = "write" }');
  reader = await consul.newToken(
    'service_prefix "traces" { policy = "read" }\nnode_prefix "" { policy = "read" }',
  );
});

const servers: Spanline[] = [];
afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop('SIGKILL'))));

async function start(words: string[], env: Record<string, string>): Promise<Spanline> {
  const server = await Spanline.start([...words, '--consul-address', consul.url], { env });
  servers.push(server);
  return server;
}

const register = (service: string, ...words: string[]) =>
  start([...words, '--consul-service', service, '--consul-ttl', '3s'], {
    SPANLINE_CONSUL_TOKEN: writer,
  });

const listed = async (service: string) =>
  (await consul.api(`health/service/${service}`)).map(({ Service }) => Service);

it('follows collectors that register, stop, die and outlive Consul under load, and loses no span', async () => {
  const folders = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  const collector = (index: number) =>
    register('traces', 'collector', '--data', folders[index], '--consul-tag', 'blue,otlp');
  const urlsOf = (...all: Spanline[]) => all.map((each) => each.url(4318)).sort();
  const first = await collector(0);
  await register('traces', 'collector', '--consul-tag', 'green');
  await expect.poll(() => listed('traces')).toHaveLength(2);

  const token = editableFile('token', await consul.newToken(''));
  const agent = await start(['agent', '--collector', 'consul+http://traces?tag=blue&dc=dc1'], {
    SPANLINE_CONSUL_TOKEN_FILE: token.path,
  });
  const expectAllIn = steadyLoad(agent);
  await expect.poll(() => agent.stderr).toContain('give consul.token service:read and node:read');
  token.write(reader);
  await expect.poll(() => storedBy(first)).toBeGreaterThan(500);

  const second = await collector(1);
  await expect.poll(() => membersOf(agent)).toEqual(urlsOf(first, second));
  await expect.poll(() => storedBy(second)).toBeGreaterThan(500);
  expect(await first.stop()).toBe(0);
  expect((await listed('traces')).map(({ Port }) => Port)).not.toContain(first.port(4318));
  await expect.poll(() => membersOf(agent)).toEqual(urlsOf(second));
  // Its queries block: polling would have made several a second.
  expect((await agent.totals(5778, 'agent_lookups_total'))[0]).toBeLessThan(20);

  await consul.stop();
  const third = await collector(2);
  await expect.poll(() => third.stderr).toContain('Cannot register in Consul');
  const before = await storedBy(second);
  await expect.poll(() => storedBy(second)).toBeGreaterThan(before + 500);
  await consul.restart();
  await expect.poll(() => membersOf(agent), { timeout: 40_000 }).toEqual(urlsOf(second, third));
  expect(await third.metric(14268, 'spanline_consul_registered')).toBe(1);

  await second.stop('SIGKILL');
  await expect.poll(() => membersOf(agent)).toEqual(urlsOf(third));
  await expectAllIn(folders);
  expect(await agent.stop()).toBe(0);
  expect(agent.stderr + third.stderr).not.toMatch(new RegExp(`${reader}|${writer}`));
});

it('lists a collector that asks for certificates, and one with a single port', async () => {
  const { ca, issue } = await newAuthority('Authority');
  const { cert: clientCert, key: clientKey } = await issue('agent');
  const tls = { ...(await issue('collector')), clientCa: ca, except: 5778 };
  const secure = editableFile('collector.json', { tls });
  await register('traces-tls', 'collector', '--config', secure.path);
  const config = editableFile('agent.json', {
    collector: 'consul+https://traces-tls?server-name=localhost',
    tls: { ca, clientCert, clientKey },
  });
  const agent = await start(['agent', '--config', config.path], { SPANLINE_CONSUL_TOKEN: reader });
  const { tracer } = watchedTracer({
    reporter: { agentHost: '127.0.0.1', agentPort: agent.port(6832) },
  });
  tracer.startSpan('work').finish();
  await tracer.close();
  await expect.poll(() => agent.totals(5778, 'agent_spans_delivered_total')).toEqual([1]);

  const words = ['serve', '--single-port', '8080', '--consul-advertise', 'localhost'];
  const single = await register('traces-single', ...words);
  const passing = () => consul.api('health/service/traces-single?passing');
  const entry = { Service: { Address: 'localhost', Port: single.port(8080) } };
  await expect.poll(passing).toMatchObject([entry]);
  const [{ ID }] = await listed('traces-single');
  await consul.api(`agent/service/deregister/${ID}`, '');
  await expect.poll(() => single.stderr.match(/Registered in Consul/g)).toHaveLength(2);
  await expect.poll(passing).toMatchObject([entry]);
});

it('polls its configuration from a key, with a token', async () => {
  const put = (token: string) =>
    consul.api(
      'kv/spanline/config',
      `auth:\n  tokens: [{ name: a, token: ${token}, scopes: read }]\n`,
    );
  await put('first');
  const key = `${consul.url}/v1/kv/spanline/config`;
  const token = await consul.newToken('key_prefix "spanline/" { policy = "read" }');
  const serve = (url: string, secret: string) =>
    start(['serve', '--config', url, '--config-token', secret, '--config-poll', '100ms'], {});
  await expect(serve(`${key}?raw`, reader)).rejects.toThrow(/HTTP 40[34]/);
  await expect(serve(key, token)).rejects.toThrow('add ?raw');

  const server = await serve(`${key}?raw`, token);
  const statusFor = async (secret: string) =>
    (await ask(server.url(16686, '/api/services'), { headers: bearer(secret) })).status;
  expect([await statusFor('first'), await statusFor('second')]).toEqual([200, 401]);
  await put('second');
  await expect.poll(() => statusFor('second')).toBe(200);
  expect(await statusFor('first')).toBe(401);
});
