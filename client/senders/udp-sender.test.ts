import { expect, it, onTestFinished } from 'vitest';
import { udpSink } from '../../test/support/sockets';
import { countingMetrics, watchedTracer } from '../../test/support/tracers';
import { RemoteReporter } from '../reporters/remote-reporter';
import { UDPSender, type UdpSenderOptions } from './udp-sender';

function tracerWith(options: UdpSenderOptions, maxQueueBytes?: number) {
  const errors: string[] = [];
  const logger = { info() {}, error: (message: string) => errors.push(message) };
  const { counts, metrics } = countingMetrics();
  const sender = new UDPSender({ host: '127.0.0.1', logger, ...options });
  const reporter = new RemoteReporter(sender, { logger, metrics, maxQueueBytes });
  const { tracer } = watchedTracer({}, { reporter });
  onTestFinished(() => reporter.close());
  return { tracer, errors, counts };
}

const warningOf = (span) => span.attributes.find(({ key }) => key === 'spanline.warning')?.value;

it.each([
  ['binary', 0x80],
  ['compact', 0x82],
] as const)(
  'sends all of a burst of 10,000 spans, in full %s packets',
  async (protocol, firstByte) => {
    const sink = await udpSink();
    const { tracer, counts } = tracerWith({ port: sink.port, protocol, maxPacketSize: 9000 });
    for (let serial = 0; serial < 10_000; serial++) tracer.startSpan(String(serial)).finish();
    await tracer.flush();
    await expect.poll(() => sink.spans.length).toBe(10_000);
    expect(sink.spans.every((span, serial) => span.name === String(serial))).toBe(true);
    for (const datagram of sink.datagrams.slice(0, -1)) {
      expect([datagram[0], datagram.length <= 9000, datagram.length > 8700]).toEqual([
        firstByte,
        true,
        true,
      ]);
    }
    expect(counts).toEqual({ 'reporter_spans ok': 10_000, reporter_queue_length: 0 });
  },
);

it('sends by itself when the flush interval has passed', async () => {
  const sink = await udpSink();
  const reporter = { agentHost: '127.0.0.1', agentPort: sink.port, flushIntervalMs: 5 };
  watchedTracer({ reporter })
    .tracer.startSpan(undefined as any)
    .finish();
  await expect.poll(() => sink.spans).toMatchObject([{ name: 'undefined' }]);
});

it('drops and counts what does not fit into the queue', async () => {
  const sink = await udpSink();
  const { tracer, counts, errors } = tracerWith({ port: sink.port, maxPacketSize: 2000 }, 5000);
  for (let serial = 0; serial < 1000; serial++) tracer.startSpan('burst').finish();
  await tracer.flush();
  await expect.poll(() => sink.spans.length).toBe(counts['reporter_spans ok']);
  expect(sink.spans.length).toBeLessThan(50);
  expect(counts['reporter_spans dropped']).toBe(1000 - sink.spans.length);
  expect(errors).toEqual([
    'Dropped spans because the queue is full. Sample less, or raise reporter.maxQueueBytes',
  ]);
});

it('trims the largest value of a span that is larger than a packet, and marks it', async () => {
  const sink = await udpSink();
  const { tracer } = tracerWith({ port: sink.port, maxPacketSize: 9000 });
  tracer.startSpan('before').finish();
  tracer
    .startSpan('huge')
    .setTag('small', 'kept')
    .log({ body: 'é'.repeat(70_000) })
    .finish();
  await tracer.flush();
  await expect.poll(() => sink.spans.map((span) => span.name)).toEqual(['before', 'huge']);
  expect(sink.spans[1].attributes).toContainEqual({ key: 'small', value: 'kept' });
  expect(sink.spans[1].events[0].attributes[0].value).toMatch(/^é{2000,4500}…$/);
  expect(warningOf(sink.spans[1])).toBe('The span was trimmed to fit into 9000 bytes.');
});

it('leaves out tags and logs when there are too many to fit, but not the error', async () => {
  const sink = await udpSink();
  const { tracer } = tracerWith({ port: sink.port, maxPacketSize: 2000 });
  const span = tracer.startSpan('crowded');
  for (let turn = 0; turn < 500; turn++) span.setTag(`tag ${turn}`, turn).log({ turn });
  span.setTag('error', true).finish();
  await tracer.flush();
  await expect.poll(() => sink.spans).toMatchObject([{ name: 'crowded', statusCode: 2 }]);
  expect(warningOf(sink.spans[0])).toMatch(/trimmed/);
});

it('sends smaller packets, and loses nothing, when the system refuses their size', async () => {
  const sink = await udpSink();
  const { tracer, errors } = tracerWith({ port: sink.port, maxPacketSize: 200_000 });
  tracer.startSpan('huge').setTag('body', 'x'.repeat(100_000)).finish();
  for (let serial = 0; serial < 1500; serial++) tracer.startSpan('small').finish();
  await tracer.flush((error) => expect(error).toBeUndefined());
  await expect.poll(() => sink.spans.length).toBe(1501);
  expect(warningOf(sink.spans[0])).toMatch(/trimmed/);
  expect(errors).toEqual([expect.stringMatching(/refused a datagram for its size.*maxPacketSize/)]);
});

it('reports a name that does not resolve, and sends again once it does', async () => {
  const sink = await udpSink();
  let resolves = false;
  const lookup = async () => {
    if (!resolves) throw new Error('getaddrinfo ENOTFOUND');
    return [{ address: '127.0.0.1', family: 4 }];
  };
  const { tracer, errors, counts } = tracerWith({ host: 'agent', port: sink.port, lookup });
  tracer.startSpan('lost').finish();
  const failure = await new Promise((resolve) => tracer.flush(resolve));
  expect(String(failure)).toMatch(/cannot reach the agent at agent:\d+: getaddrinfo ENOTFOUND/);
  expect([errors.length, counts['reporter_spans err']]).toEqual([1, 1]);
  resolves = true;
  tracer.startSpan('sent').finish();
  await tracer.flush();
  await expect.poll(() => sink.spans).toMatchObject([{ name: 'sent' }]);
});

it('follows its agent to a new address, in the other family too', async () => {
  const first = await udpSink();
  const second = await udpSink('::1', first.port);
  let answer = { address: '127.0.0.1', family: 4 };
  const lookup = async () => [answer];
  const { tracer } = tracerWith({ host: 'agent', port: first.port, lookup, addressTtlMs: 0 });
  tracer.startSpan('to the first').finish();
  await tracer.flush();
  answer = { address: '::1', family: 6 };
  tracer.startSpan('to the second').finish();
  await tracer.flush();
  await expect.poll(() => [first.spans.length, second.spans.length]).toEqual([1, 1]);
});

it('says so when nothing listens', async () => {
  const sink = await udpSink();
  await sink.close();
  const { tracer, errors } = tracerWith({ port: sink.port });
  tracer.startSpan('unheard').finish();
  await tracer.flush();
  await expect.poll(() => errors).toEqual([expect.stringMatching(/nothing answers as the agent/)]);
});
