import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { postSpans } from '../support/senders';
import { Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { storedSpans } from '../support/stored-spans';
import { startDnsmasq } from './support/dnsmasq';
import { startNats } from './support/nats';

it('finds its peers by SRV records, and queues the failing traces whole', async () => {
  const [dns, nats] = await Promise.all([startDnsmasq(), startNats()]);
  const startCollector = () =>
    Spanline.start([
      ...['collector', '--queue', nats.url, '--tail-keep', 'error=true', '--tail-wait', '1h'],
      ...['--tail-peers', 'srv+http://_otlp._tcp.cluster.test'],
      ...['--dns-server', dns.address, '--dns-refresh', '200ms'],
    ]);
  const data = ['--data', temporaryFolder()];
  const collectors = [await startCollector(), await startCollector()];
  const ingester = await Spanline.start(['ingester', '--queue', nats.url, ...data]);
  const query = await Spanline.start(['query', ...data]);
  await dns.serve([
    '--host-record=node.test,127.0.0.1',
    ...collectors.map((each) => `--srv-host=_otlp._tcp.cluster.test,node.test,${each.port(4318)}`),
  ]);
  for (const each of collectors) {
    await expect.poll(() => each.totals(14268, 'tail_deciders', 'tail_is_decider')).toEqual([2, 1]);
  }

  const roots = Array.from({ length: 60 }, () =>
    makeSpan({ traceId: randomBytes(16).toString('hex') }),
  );
  const children = roots.map(({ traceId }, index) =>
    makeSpan({ traceId, statusCode: index < 20 ? 2 : 0 }),
  );
  expect((await postSpans(collectors[0], roots)).status).toBe(200);
  expect((await postSpans(collectors[1], children)).status).toBe(200);
  for (const each of collectors) expect(await each.stop()).toBe(0);

  const idsOf = (spans: { spanId: string }[]) => spans.map(({ spanId }) => spanId).sort();
  await expect
    .poll(async () => idsOf(await storedSpans(query)))
    .toEqual(idsOf([...roots.slice(0, 20), ...children.slice(0, 20)]));
  expect(await ingester.stop()).toBe(0);
});
