import { afterEach, expect, it } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { startDnsmasq } from './support/dnsmasq';
import { membersOf, steadyLoad, storedBy } from './support/steady-load';

afterEach(cleanUp);

async function agentFor(collector: string) {
  const dns = await startDnsmasq();
  const words = ['--collector', collector, '--dns-server', dns.address, '--dns-refresh', '200ms'];
  const env = { LOCALDOMAIN: 'other.test cluster.test' };
  return { dns, agent: await Spanline.start(['agent', ...words], { env }) };
}

it('follows A and AAAA records as collectors come and go under load, and loses no span', async () => {
  const folders = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  const hosts = ['127.0.0.2', '127.0.0.3', '127.0.0.4'];
  const start = (index: number, portOffset?: number) =>
    Spanline.start(['collector', '--data', folders[index], '--host', hosts[index]], { portOffset });
  const recordsOf = (...addresses: string[]) =>
    addresses.map((address) => `--host-record=traces.cluster.test,${address}`);
  const first = await start(0);
  const urlOf = (host: string) => `http://${host}:${first.port(4318)}`;
  const { dns, agent } = await agentFor(`dns+${urlOf('traces')}`);
  expect(agent.stdout).toContain(`dns+${urlOf('traces')}`);
  const expectAllIn = steadyLoad(agent);
  await expect.poll(() => agent.metric(5778, 'spanline_agent_spool_spans')).toBeGreaterThan(0);
  expect(agent.stderr).toContain('traces has no A or AAAA record');

  // Nothing listens on the IPv6 address, so that member only ever fails.
  const second = await start(1, first.portOffset);
  await dns.serve(recordsOf(hosts[0], hosts[1], '::1'));
  await expect.poll(() => membersOf(agent)).toEqual([hosts[0], hosts[1], '[::1]'].map(urlOf));
  await expect.poll(() => storedBy(first, hosts[0])).toBeGreaterThan(500);
  await expect.poll(() => storedBy(second, hosts[1])).toBeGreaterThan(500);

  expect(agent.stderr).toContain('failed, so its batch went to another');

  await first.stop('SIGKILL');
  const third = await start(2, first.portOffset);
  await dns.serve(recordsOf(hosts[2]));
  await expect.poll(() => membersOf(agent)).toEqual([urlOf(hosts[2])]);
  await second.stop();
  expect((await fetch(agent.url(5778, '/sampling?service=test'))).status).toBe(200);

  const failed = () => agent.metric(5778, 'spanline_agent_lookups_total{result="failed"}');
  await dns.stop();
  const [failedBefore, storedBefore] = [await failed(), await storedBy(third, hosts[2])];
  await expect.poll(failed).toBeGreaterThan(failedBefore + 1);
  await expect.poll(() => storedBy(third, hosts[2])).toBeGreaterThan(storedBefore + 500);
  await expectAllIn(folders);
  expect(await agent.stop()).toBe(0);
});

it('follows SRV records by priority as collectors come and go under load, and loses no span', async () => {
  const folders = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  const start = (index: number) => Spanline.start(['collector', '--data', folders[index]]);
  const recordsOf = (...entries: [Spanline, priority: number][]) => [
    '--host-record=node.test,127.0.0.1',
    ...entries.map(
      ([each, priority]) =>
        `--srv-host=_otlp._tcp.traces.cluster.test,node.test,${each.port(4318)},${priority}`,
    ),
  ];
  const [first, standby] = [await start(0), await start(1)];
  const { dns, agent } = await agentFor('srv+http://_otlp._tcp.traces');
  await dns.serve(recordsOf([standby, 20], [first, 10]));
  await expect.poll(() => agent.metric(5778, 'spanline_agent_collectors')).toBe(2);
  const expectAllIn = steadyLoad(agent);
  await expect.poll(() => storedBy(first)).toBeGreaterThan(1000);
  expect(await storedBy(standby)).toBe(0);

  await first.stop('SIGKILL');
  await expect.poll(() => storedBy(standby)).toBeGreaterThan(500);
  const third = await start(2);
  await dns.serve(recordsOf([standby, 20], [third, 10]));
  await expect.poll(() => storedBy(third)).toBeGreaterThan(500);
  expect(membersOf(agent)).toEqual([standby.url(4318), third.url(4318)].sort());
  await standby.stop();
  await expectAllIn(folders);
});
