import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { afterAll, expect, it, onTestFinished } from 'vitest';
import { postSpans } from '../support/senders';
import { httpSink, sendDatagrams } from '../support/sockets';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { watchedTracer } from '../support/tracers';

afterAll(cleanUp);

const COUNTERS = ['received_total', 'delivered_total', 'waiting', 'dropped_total'].map(
  (name) => `agent_spans_${name}`,
);

async function sendSpans(port: number, name: string, count: number) {
  const { tracer } = watchedTracer({ reporter: { agentHost: '127.0.0.1', agentPort: port } });
  for (let made = 0; made < count; made++) tracer.startSpan(name).finish();
  await tracer.close();
}

const found = async (server: Spanline, operation: string) =>
  (await server.api(`/api/traces?service=test&operation=${operation}&limit=10000`)).data.flatMap(
    ({ spans }) => spans,
  ).length;

it('rides out an outage and its own kill -9, and drains when the collector is back', async () => {
  const serve = ['serve', '--data', temporaryFolder()];
  const collector = await Spanline.start(serve);
  const words = ['agent', '--data', temporaryFolder(), '--collector', collector.url(4318)];
  const agent = await Spanline.start(words);
  await sendSpans(agent.port(6832), 'before', 300);
  await expect.poll(() => agent.totals(5778, ...COUNTERS)).toEqual([300, 300, 0, 0]);

  await collector.stop('SIGKILL');
  await sendSpans(agent.port(6832), 'during', 500);
  await expect
    .poll(() => agent.totals(5778, 'agent_spool_spans', ...COUNTERS))
    .toEqual([500, 800, 300, 500, 0]);
  await expect(Spanline.start(words)).rejects.toThrow(
    /Another agent has its spool in the data folder/,
  );
  await agent.stop('SIGKILL');

  // Stopped in good order, it spools even the batch that is still open.
  const second = await Spanline.start(words);
  await sendSpans(second.port(6832), 'during', 200);
  expect(await second.stop()).toBe(0);

  const third = await Spanline.start(words);
  const back = await Spanline.start(serve, { portOffset: collector.portOffset });
  await expect.poll(() => third.totals(5778, ...COUNTERS)).toEqual([700, 700, 0, 0]);
  expect([await found(back, 'before'), await found(back, 'during')]).toEqual([300, 700]);
});

it('spreads over two collectors, and loses nothing when one is killed', async () => {
  const collectors = [await Spanline.start(['collector']), await Spanline.start(['collector'])];
  const agent = await Spanline.start([
    'agent',
    ...collectors.flatMap((each) => ['--collector', each.url(4318)]),
  ]);
  const stored = async (at: number) =>
    (await collectors[at].totals(14268, 'collector_spans_stored_total'))[0];
  for (let batch = 1; batch <= 4; batch++) {
    await sendSpans(agent.port(6832), 'a', 10);
    await expect.poll(() => agent.totals(5778, COUNTERS[1])).toEqual([batch * 10]);
  }
  expect([await stored(0), await stored(1)]).toEqual([20, 20]);
  await collectors[0].stop('SIGKILL');
  for (let batch = 1; batch <= 4; batch++) {
    await sendSpans(agent.port(6832), 'a', 10);
    await expect.poll(() => stored(1)).toBe(20 + batch * 10);
  }
});

it('shows a batch that was sent twice once', async () => {
  const server = await Spanline.start(['serve']);
  const spans = [makeSpan({ service: 'test', name: 'twice' })];
  for (const _ of [1, 2]) await postSpans(server, spans);
  expect(await found(server, 'twice')).toBe(1);
});

it('accounts for what the client dropped, and for datagrams that were lost on the way', async () => {
  const agent = await Spanline.start(['agent', '--collector', (await httpSink()).url]);
  const datagrams: Buffer[] = [];
  const network = createSocket('udp4').on('message', (datagram) => datagrams.push(datagram));
  onTestFinished(() => void network.close());
  await once(network.bind(0, '127.0.0.1'), 'listening');
  const reporter = {
    agentHost: '127.0.0.1',
    agentPort: network.address().port,
    maxPacketSize: 2000,
    maxQueueBytes: 20_000,
  };
  const { tracer, counts } = watchedTracer({ reporter });
  for (let made = 0; made < 1000; made++) tracer.startSpan('a').finish();
  await tracer.close();
  await expect.poll(() => datagrams.length).toBeGreaterThan(8);

  await sendDatagrams(agent.port(6832), ...datagrams.filter((_, at) => at !== 2 && at !== 5));
  expect(counts['reporter_spans dropped']).toBeGreaterThan(0);
  await expect
    .poll(() => agent.totals(5778, 'agent_client_batches_lost', 'agent_client_spans_dropped_total'))
    .toEqual([2, counts['reporter_spans dropped']]);
});

it('says what buffer it got, and counts the datagrams that did not fit into it', async () => {
  const agent = await Spanline.start(['agent', '--collector', (await httpSink()).url]);
  const [granted] = await agent.totals(5778, 'agent_socket_buffer_bytes');
  expect(agent.stderr.includes('UDP buffer is smaller')).toBe(granted < 16 << 20);

  const sent = Math.ceil((2 * granted) / 9000) + 50;
  agent.process.kill('SIGSTOP');
  await sendDatagrams(agent.port(6832), ...Array(sent).fill(Buffer.alloc(9000)));
  agent.process.kill('SIGCONT');
  const accountedFor = async () => {
    const [read, overflowed] = await agent.totals(
      5778,
      'agent_datagrams_total',
      'agent_datagrams_overflowed_total',
    );
    // Only Linux says how many it has dropped.
    return process.platform === 'linux' ? [overflowed > 0, read + overflowed] : [read > 0, sent];
  };
  await expect.poll(accountedFor).toEqual([true, sent]);
});
