import { headers } from '@nats-io/transport-node';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { Ingester } from '../../../collector/ingester/ingester';
import type { Span } from '../../../proto/span';
import { NatsConnector } from '../../../queue/nats/connection';
import { NatsQueue } from '../../../queue/nats/nats-queue';
import { QueueProducer } from '../../../queue/producer';
import type { Queue } from '../../../queue/queue';
import { testContext } from '../../support/parts';
import { makeSpan } from '../../support/spans';
import { askNats, type NatsNode, startNats } from '../support/nats';
import { idsOf, run } from './support';

// The real server and the real ingester, before a store that each test makes fail in its own way.

let nats: NatsNode;
beforeAll(async () => {
  nats = await startNats();
});

async function queueOf(name: string, redeliverAfterMs?: number) {
  const context = testContext();
  const servers = [{ host: '127.0.0.1', port: nats.port, isSecure: false, label: nats.url }];
  const access = { servers, pems: async () => ({}) };
  const queue = new NatsQueue(
    await NatsConnector.open(context, access, { name, redeliverAfterMs }),
  );
  onTestFinished(() => queue.close());
  return { context, queue };
}

async function senderTo(name: string) {
  const { context, queue } = await queueOf(name);
  const writer = new QueueProducer(context.metrics, queue);
  return async (sketch = {}) => {
    const span = makeSpan(sketch);
    await writer.write([span]);
    return span;
  };
}

async function ingesterOf(name: string, before: (spans: readonly Span[], queue: Queue) => unknown) {
  const { context, queue } = await queueOf(name, 3000);
  const stored: Span[] = [];
  const write = async (spans: readonly Span[]) => {
    await before(spans, queue);
    stored.push(...spans);
  };
  const ingester = new Ingester(context, queue, { write, count: write, close: async () => {} });
  onTestFinished(() => ingester.close());
  const metric = async (name: string) => {
    const { values } = await context.metrics.getSingleMetric(`spanline_ingester_${name}`).get();
    return values.reduce((sum, { value }) => sum + value, 0);
  };
  return { stored, metric, failures: context.failures, close: () => ingester.close() };
}

const countIn = (name: string) =>
  askNats(nats, async ({ streams }) => (await streams.info(name)).state.messages);
const deadLetters = (name: string, ...words: string[]) =>
  run('dead-letters', ...words, '--queue', nats.url, '--queue-stream', name);
const isBad = (spans: readonly Span[]) => spans.some(({ name }) => name === 'bad');
const refuse = () => Promise.reject(new Error('the disk says\r\nno'));

it('holds a bounded part through an outage and restarts, and calls none of it poison', async () => {
  const send = await senderTo('outage');
  const sent = [];
  while (sent.length < 300) sent.push(await send());
  for (let restarts = 0; restarts < 3; restarts++) {
    const ingester = await ingesterOf('outage', refuse);
    await expect.poll(() => ingester.metric('spans_waiting')).toBe(256);
    await expect.poll(() => ingester.metric('commits_total')).toBeGreaterThan(restarts ? 0 : 10);
    await ingester.close();
    expect(await ingester.metric('spans_handed_back_total')).toBe(256);
  }
  const { stored } = await ingesterOf('outage', () => {});
  await expect.poll(() => countIn('outage')).toBe(0);
  expect(idsOf(stored)).toEqual(idsOf(sent));
  expect(await countIn('outage-aside')).toBe(0);
});

it('keeps a message from the others while its commit is slow, and acknowledges after it', async () => {
  const send = await senderTo('slow');
  let finish: () => void;
  await send();
  const slow = await ingesterOf('slow', () => new Promise<void>((resolve) => (finish = resolve)));
  await expect.poll(() => finish).toBeDefined();
  // A message taken later, and never answered for, comes again: so the time for both has passed.
  await (await senderTo('clock'))();
  await queueOf('clock', 4000);
  await askNats(nats, async (manager) => {
    const clock = await manager.jetstream().consumers.get('clock', 'ingesters');
    await clock.next();
    expect((await clock.next())?.redelivered).toBe(true);
    expect((await manager.consumers.info('slow', 'ingesters')).delivered.consumer_seq).toBe(1);
  });
  expect(await countIn('slow')).toBe(1);
  finish();
  await expect.poll(() => countIn('slow')).toBe(0);
  expect(slow.stored).toHaveLength(1);
});

it('dead-letters what cannot be read or is refused alone, shows it and replays it', async () => {
  const send = await senderTo('poison');
  const bad = await send({ name: 'bad' });
  const good = [await send()];
  await askNats(nats, async (manager) => {
    const newer = headers();
    newer.set('Spanline-Format', '2');
    await manager.jetstream().publish('poison.spans', 'not ours');
    await manager.jetstream().publish('poison.spans', 'of tomorrow', { headers: newer });
  });
  let isFixed = false;
  const ingester = await ingesterOf('poison', (spans) => !isFixed && isBad(spans) && refuse());
  await expect
    .poll(async () => good.push(await send()) && ingester.metric('messages_set_aside_total'))
    .toBe(3);
  await expect.poll(() => countIn('poison')).toBe(0);
  expect(idsOf(ingester.stored)).toEqual(idsOf(good));
  expect(await ingester.metric('spans_received_total')).toBe(good.length + 1);
  expect(await ingester.metric('spans_set_aside_total')).toBe(1);
  const reason = expect.stringContaining('the disk says no');
  expect(ingester.failures.all).toContainEqual(
    expect.objectContaining({ cause: 'set_aside', reason }),
  );

  expect((await deadLetters('poison', 'list')).stdout.trim().split('\n')).toEqual([
    expect.stringMatching(/^1 .* undecodable .*no valid Spanline-Format/),
    expect.stringMatching(/^2 .* newer_format .*It has format 2/),
    expect.stringMatching(/^3 .* store_refused {2}spans=1 .*the disk says\?\?no/),
  ]);
  expect((await deadLetters('poison', 'show', '1')).stdout).toBe('not ours');
  expect((await deadLetters('poison', 'show', '3')).stdout).toContain(bad.spanId);
  isFixed = true;
  // By the command's older names, which must keep working.
  const words = ['--queue', nats.url, '--queue-stream', 'poison'];
  expect((await run('set-aside', 'put-back', '3', ...words)).code).toBe(0);
  await expect.poll(() => idsOf(ingester.stored)).toContain(bad.spanId);
  expect((await deadLetters('poison', 'show', '3')).stderr).toBe('There is no dead letter 3.\n');
  await deadLetters('poison', 'delete', 'all');
  expect(await countIn('poison-aside')).toBe(0);
});

it('dead-letters a message that kills its readers, and none that died beside it', async () => {
  const send = await senderTo('killer');
  await send({ name: 'bad' });
  const sent = [await send()];
  const stored: Span[] = [];
  while (true) {
    let isDead = false;
    sent.push(await send());
    // To NATS, a reader that falls silent is one that has died.
    const ingester = await ingesterOf('killer', async (spans, queue) => {
      if (!isBad(spans)) return;
      await queue.close();
      isDead = true;
      await refuse();
    });
    await expect.poll(async () => isDead || (await countIn('killer')) === 0).toBe(true);
    await ingester.close();
    stored.push(...ingester.stored);
    if (!isDead) break;
  }
  expect(new Set(idsOf(stored))).toEqual(new Set(idsOf(sent)));
  expect((await deadLetters('killer', 'list')).stdout).toMatch(/^1 .* killed_reader .*\n$/);
});
