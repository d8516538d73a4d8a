import type { ServerResponse } from 'node:http';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { collectorSource } from '../../cli/settings/schema/collector-source';
import { testContext } from '../../test/support/parts';
import { httpServer } from '../../test/support/sockets';
import { ConsulResolver, targetsIn } from './consul-resolver';
import { Discovery } from './discovery';
import { candidatesFor, DnsResolver, directDnsClient, parseResolvConf } from './dns-resolver';
import { Members } from './members';

const POD_RULES = parseResolvConf(
  '# pod\r\ndomain old.test\nsearch shop.svc.cluster.test svc.cluster.test.\noptions rotate ndots:5\n',
);

/** A discovery whose DNS is `zone`: records, or the code of a failure, by "TYPE name". */
function withZone(zone: Record<string, any>) {
  const ask = (type: string) => async (name: string) => {
    const answer = zone[`${type} ${name}`] ?? 'ENOTFOUND';
    if (typeof answer !== 'string') return answer;
    throw Object.assign(new Error(`query ${answer}`), { code: answer });
  };
  const resolver = { resolve4: ask('A'), resolve6: ask('AAAA'), resolveSrv: ask('SRV') };
  const open = async () => directDnsClient(resolver, POD_RULES);
  const context = testContext();
  const members = new Members();
  const discovery = new Discovery(context, members);
  onTestFinished(() => discovery.close());
  return {
    context,
    members,
    names: () => members.all.map(({ name }) => name),
    warnings: () => context.lines.filter(({ reason }) => reason).map(({ reason }) => reason),
    follow: (...items: string[]) =>
      discovery.follow(items.map(collectorSource), (source) => new DnsResolver(source, open, 2)),
  };
}

it('follows a short name, and keeps its members through failures, empty answers and reloads', async () => {
  const [A, AAAA] = ['A', 'AAAA'].map((type) => `${type} traces.ops.svc.cluster.test`);
  const zone: Record<string, any> = { [A]: 'ETIMEOUT' };
  const { context, members, names, warnings, follow } = withZone(zone);
  await follow('dns+https://traces.ops:4318');
  expect([names(), warnings()]).toEqual([[], ['query ETIMEOUT']]);

  Object.assign(zone, { [A]: ['127.0.0.2'], [AAAA]: ['::1'] });
  const both = ['https://127.0.0.2:4318', 'https://[::1]:4318'];
  await expect.poll(names).toEqual(both);
  expect(members.all[1].target.url.href).toBe('https://traces.ops:4318/');

  zone[A] = 'ESERVFAIL';
  await expect.poll(warnings).toContain('query ESERVFAIL');
  Object.assign(zone, { [A]: 'ENODATA', [AAAA]: 'ENODATA' });
  await expect.poll(warnings).toContain('traces.ops has no A or AAAA record');
  expect(warnings()).toHaveLength(3);
  await follow('dns+https://traces.ops:4318', 'http://127.0.0.9:1');
  expect(names()).toEqual([...both, 'http://127.0.0.9:1']);

  Object.assign(zone, { [A]: ['127.0.0.3'], [AAAA]: 'ETIMEOUT' });
  await expect.poll(names).toEqual(['https://127.0.0.3:4318', 'http://127.0.0.9:1']);
  expect(context.lines.at(-1)).toMatchObject({ joined: [names()[0]], left: both, count: 2 });
  expect(await context.series('spanline_agent_')).toMatchObject({ collectors: 2 });
  await follow('http://127.0.0.9:1');
  expect(names()).toEqual(['http://127.0.0.9:1']);
});

it('ranks SRV records, and keeps the address of a host that cannot be looked up', async () => {
  const record = (name: string, port: number, priority: number) => ({ name, port, priority });
  const zone: Record<string, any> = {
    'SRV _otlp._tcp.traces.shop.svc.cluster.test': [
      record('b.test', 2, 20),
      record('a.test', 1, 10),
      record('gone.test', 3, 20),
      record('', 4, 0),
    ],
    'A a.test': ['127.0.0.2'],
    'A b.test': ['127.0.0.3'],
  };
  const { members, follow } = withZone(zone);
  const found = () =>
    members.all.map(({ target }) => [target.url.host, target.address, target.rank]);
  await follow('srv+https://_otlp._tcp.traces');
  expect(found()).toEqual([
    ['traces:1', '127.0.0.2', 0],
    ['traces:2', '127.0.0.3', 1],
  ]);
  Object.assign(zone, { 'A a.test': 'ETIMEOUT', 'A b.test': ['127.0.0.4'] });
  await expect.poll(found).toEqual([
    ['traces:1', '127.0.0.2', 0],
    ['traces:2', '127.0.0.4', 1],
  ]);
});

it("treats Consul's index as its reference says, and its faults as no news", async () => {
  const instances = JSON.stringify([
    { Node: { Address: '127.0.0.2' }, Service: { Address: '', Port: 1 } },
    { Node: { Address: '127.0.0.2' }, Service: { Address: '::1', Port: 2 } },
    { Service: { Address: 'no/host', Port: 3 } },
    { Service: { Address: '127.0.0.4', Port: 0 } },
  ]);
  const indexed = (index: string) => (response: ServerResponse) =>
    response.setHeader('X-Consul-Index', index).end(instances);
  let answer: (response: ServerResponse) => unknown;
  const asked: URL[] = [];
  const { url } = await httpServer((request, response) => {
    asked.push(new URL(request.url ?? '', url));
    answer(response);
  });
  const source = collectorSource(
    'consul+https://Traces?tag=a&tag=b%20c&dc=west&server-name=t.test',
  );
  const resolver = new ConsulResolver(source, { address: new URL(`${url}/base/`), token: 'key' });
  const find = (next: typeof answer) => {
    answer = next;
    return resolver.find(new AbortController().signal);
  };

  const targets = await find(indexed('9007199254740993'));
  expect(targets.map(({ url, address }) => [url.href, address])).toEqual([
    ['https://t.test:1/', '127.0.0.2'],
    ['https://t.test:2/', '::1'],
  ]);
  expect(asked[0].href).toBe(
    `${url}/base/v1/health/service/Traces?tag=a&tag=b+c&dc=west&passing=true`,
  );
  for (const index of ['7', '0', '0', '8']) await find(indexed(index));
  await expect(find((response) => response.writeHead(403).end('no key'))).rejects.toThrow(
    'HTTP 403 "no ********". Check consul.token',
  );
  await expect(find((response) => response.end('<html>'))).rejects.toThrow('Check consul.address');
  await find((response) => response.end(instances));
  expect(resolver.pauseMs).toBe(5000);
  expect(asked.map(({ searchParams }) => searchParams.get('index'))).toEqual([
    ...[null, '9007199254740993', null, '1', '1', '8', null, null],
  ]);
});

it('makes only usable targets of whatever Consul says', () => {
  const source = collectorSource('consul+http://traces');
  const Address = fc.oneof(fc.ipV4(), fc.ipV6(), fc.domain(), fc.string(), fc.jsonValue());
  const Service = fc.record({ Address, Port: fc.oneof(fc.nat(70_000), fc.jsonValue()) });
  fc.assert(
    fc.property(fc.array(fc.oneof(fc.record({ Service }), fc.jsonValue())), (instances) => {
      const targets = targetsIn(JSON.stringify(instances), source);
      expect(targets.filter(({ url }) => url.hostname === 'traces')).toEqual([]);
    }),
  );
});

it('always tries a name as it is, whatever resolv.conf says', () => {
  const word = fc.oneof(fc.constantFrom('search', 'options', 'ndots:3', '\n', '.'), fc.string());
  fc.assert(
    fc.property(fc.array(word), fc.domain(), (words, name) => {
      const rules = parseResolvConf(words.join(' '));
      expect(candidatesFor(name, rules)).toContain(name);
      expect(candidatesFor(`${name}.`, rules)).toEqual([name]);
    }),
  );
});
