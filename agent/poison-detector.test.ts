import { afterAll, expect, it } from 'vitest';
import { testContext } from '../test/support/parts';
import { httpSink } from '../test/support/sockets';
import { cleanUp, temporaryFolder } from '../test/support/spanline';
import { makeSpan } from '../test/support/spans';
import { DeliveryQueue } from './delivery-queue';
import { OtlpDestination } from './otlp-destination';
import { SpanCounters } from './span-counters';
import { Spool } from './spool/spool';
import { SpoolFolder } from './spool/spool-folder';

afterAll(cleanUp);

const LIMITS = {
  maxQueuedBytes: 1e7,
  maxInFlight: 4,
  firstRetryMs: 1,
  maxRetryMs: 4,
  spoolAfterMs: 20,
  closeTimeoutMs: 50,
};

it.each(['a spool', 'memory'])(
  'loses nothing from %s while every batch draws a 500, and then only the span that always does',
  async (place) => {
    let isBroken = false;
    const sink = await httpSink(
      (response, body) =>
        (isBroken || body.includes('poison')) && Boolean(response.writeHead(500).end()),
    );
    const context = testContext();
    const counters = new SpanCounters(context);
    const folder = new SpoolFolder(temporaryFolder(), false);
    const spool =
      place === 'a spool' ? new Spool(folder, await folder.recover(), 1e8, counters) : undefined;
    const queue = new DeliveryQueue(
      new OtlpDestination(new URL(sink.url)),
      counters,
      LIMITS,
      spool,
    );
    const metrics = () => context.series('spanline_agent_spans_');
    let sent = 0;
    const push = (...names: string[]) => {
      sent += names.length;
      counters.received(names.length);
      queue.push(
        names.map((name) => makeSpan({ name })),
        0,
      );
    };

    push('before');
    await expect.poll(metrics).toMatchObject({ delivered_total: 1 });
    isBroken = true;
    push(...Array(20).fill('beside'), 'poison', ...Array(20).fill('beside'));
    await expect.poll(() => sink.requests.length).toBeGreaterThan(4);
    push('behind');
    await expect.poll(() => sink.requests.length).toBeGreaterThan(60);
    expect(await metrics()).toEqual({ received_total: 43, delivered_total: 1, waiting: 42 });

    isBroken = false;
    await expect.poll(() => sink.spans.at(-1)?.name).toBe('behind');
    const refusedUnderTraffic = async () => {
      push('after');
      return (await metrics())['dropped_total{cause="refused"}'];
    };
    await expect.poll(refusedUnderTraffic).toBe(1);
    await expect.poll(metrics).toMatchObject({ delivered_total: sent - 1, waiting: 0 });
    expect(sink.spans).toHaveLength(sent - 1);
    await queue.close();
  },
);
