import { afterEach, expect, it } from 'vitest';
import {
  postSpans,
  type SentTrace,
  START_MS,
  sendThroughOpenTelemetry,
  sendThroughOpenTracing,
} from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const jaegerClient = require('jaeger-client');
const spanlineClient = require('spanline');

afterEach(cleanUp);

const LAYOUTS = {
  async 'one process'(data: string) {
    const server = await Spanline.start(['serve', '--data', data]);
    return { agent: server, collector: server, query: server };
  },
  async 'three processes'(data: string) {
    const query = await Spanline.start(['query', '--data', data]);
    const collector = await Spanline.start(['collector', '--data', data]);
    const agent = await Spanline.start(['agent', '--collector', collector.url(4318)]);
    return { agent, collector, query };
  },
};

async function sendThroughEachClient(agent: Spanline, collector: Spanline) {
  const udp = (port: number) => ({ agentHost: '127.0.0.1', agentPort: agent.port(port) });
  const http = { collectorEndpoint: collector.url(14268, '/api/traces') };
  const otlp = { url: collector.url(4318, '/v1/traces') };
  const senders: Record<string, (service: string) => Promise<SentTrace>> = {
    'jaeger-client, UDP': (name) => sendThroughOpenTracing(jaegerClient, name, udp(6832)),
    'jaeger-client, the other port': (name) =>
      sendThroughOpenTracing(jaegerClient, name, udp(6831)),
    'jaeger-client, HTTP': (name) => sendThroughOpenTracing(jaegerClient, name, http),
    'Spanline, UDP': (name) => sendThroughOpenTracing(spanlineClient, name, udp(6832)),
    OpenTelemetry: (name) => sendThroughOpenTelemetry(name, otlp),
    'OpenTelemetry, gzip': (name) =>
      sendThroughOpenTelemetry(name, { ...otlp, compression: 'gzip' }),
  };
  const sent = new Map<string, SentTrace>();
  for (const [service, send] of Object.entries(senders)) sent.set(service, await send(service));
  return sent;
}

async function expectWhole(
  query: Spanline,
  service: string,
  { traceId, rootId, childId }: SentTrace,
) {
  const { data } = await query.api(`/api/traces/${traceId}`);
  expect(data[0].spans).toMatchObject([
    {
      traceID: traceId,
      spanID: rootId,
      operationName: 'checkout',
      references: [],
      startTime: START_MS * 1000,
      duration: 20_000,
      tags: expect.arrayContaining([
        { key: 'span.kind', type: 'string', value: 'server' },
        { key: 'order', type: 'string', value: `of ${service}` },
        { key: 'total', type: 'float64', value: 12.5 },
        { key: 'paid', type: 'bool', value: true },
      ]),
      processID: 'p1',
    },
    {
      spanID: childId,
      operationName: 'charge €',
      references: [{ refType: 'CHILD_OF', traceID: traceId, spanID: rootId }],
      startTime: (START_MS + 5) * 1000,
      duration: 10_000,
      tags: expect.arrayContaining([{ key: 'error', type: 'bool', value: true }]),
      logs: [
        {
          timestamp: (START_MS + 7) * 1000,
          fields: [
            { key: 'event', value: 'declined' },
            { key: 'bank', value: 'Ünïon' },
          ],
        },
      ],
      processID: 'p1',
    },
  ]);
  expect(data[0].processes.p1).toEqual({
    serviceName: service,
    tags: expect.arrayContaining([{ key: 'region', type: 'string', value: 'north' }]),
  });

  const find = async (tag: string) =>
    (await query.api(`/api/traces?${new URLSearchParams({ service, tag })}`)).data;
  for (const tag of [
    `order:of ${service}`,
    'total:12.5',
    'error:true',
    'bank:Ünïon',
    'region:north',
  ]) {
    expect(await find(tag), tag).toEqual(data);
  }
  expect(await find('order:of nobody')).toEqual([]);
}

it.each(Object.entries(LAYOUTS))(
  "as %s, gives back each client's trace whole, finds it by tag, and keeps it over a restart",
  async (_, start) => {
    const data = temporaryFolder();
    const { agent, collector, query } = await start(data);
    const sent = await sendThroughEachClient(agent, collector);
    await expect.poll(async () => (await query.api('/api/services')).total).toBe(sent.size);
    for (const [service, trace] of sent) await expectWhole(query, service, trace);

    for (const part of [agent, collector, query]) expect(await part.stop()).toBe(0);
    const restarted = await start(data);
    for (const [service, trace] of sent) await expectWhole(restarted.query, service, trace);
  },
);

it.each(['SIGINT', 'SIGTERM'] as const)('flushes what it has received at %s', async (signal) => {
  const data = temporaryFolder();
  const server = await Spanline.start(['serve', '--data', data]);
  // While it is paused, the datagrams wait unread in the socket.
  server.process.kill('SIGSTOP');
  const reporter = { agentHost: '127.0.0.1', agentPort: server.port(6832) };
  for (let count = 0; count < 50; count++)
    await sendThroughOpenTracing(spanlineClient, 'late', reporter);
  server.process.kill(signal);
  expect(await server.stop('SIGCONT')).toBe(0);

  const query = await Spanline.start(['query', '--data', data]);
  expect((await query.api('/api/traces?service=late')).data).toHaveLength(50);
});

it('keeps an acknowledged span when it is killed at once', async () => {
  const data = temporaryFolder();
  const server = await Spanline.start(['serve', '--data', data]);
  const span = makeSpan();
  expect((await postSpans(server, [span])).status).toBe(200);
  await server.stop('SIGKILL');
  const restarted = await Spanline.start(['serve', '--data', data]);
  expect((await restarted.api(`/api/traces/${span.traceId}`)).data[0].spans).toHaveLength(1);
});

it('holds spans in the agent while the collector is away', async () => {
  const data = temporaryFolder();
  const { agent, collector, query } = await LAYOUTS['three processes'](data);
  await collector.stop();
  const reporter = { agentHost: '127.0.0.1', agentPort: agent.port(6832) };
  const sent = await sendThroughOpenTracing(jaegerClient, 'patient', reporter);
  await expect.poll(() => agent.metric(5778, 'spanline_agent_retries_total')).toBeGreaterThan(0);

  await Spanline.start(['collector', '--data', data], { portOffset: collector.portOffset });
  await expect.poll(() => agent.metric(5778, 'spanline_agent_spans_delivered_total')).toBe(2);
  await expectWhole(query, 'patient', sent);
});
