import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { post } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { bulkySpans, storedSpans } from '../support/stored-spans';
import { watchedTracer } from '../support/tracers';

afterAll(cleanUp);

const KILLS = Number(process.env.FAULT_KILLS ?? 20);
const TIMEOUT_MS = KILLS * 10_000;
/** Seeded. The pauses are the faults' moments, and no test waits on them. */
const MOMENTS_MS = fc.sample(fc.noBias(fc.integer({ min: 0, max: 250 })), KILLS);

it.each([
  ['collector', []],
  ['serve', ['--sync']],
])(
  'keeps every span that %s has acknowledged through kill -9 at any moment',
  async (command, flags) => {
    const data = temporaryFolder();
    // Small segments, so that kills fall into rolls too, and yet room for all that is sent.
    const words = [command, '--data', data, '--max-disk', '48MB', ...flags];
    const acknowledged = new Set<string>();
    const sizes = fc.sample(fc.constantFrom(1, 5, 40, 300), 101);
    let batches = 0;
    for (const momentMs of MOMENTS_MS) {
      const server = await Spanline.start(words);
      const send = async () => {
        const spans = bulkySpans(sizes[batches++ % sizes.length], 100);
        const { status } = await post(
          server.url(4318, '/v1/traces'),
          'application/x-protobuf',
          encodeOtlpProtobuf(spans),
        );
        if (status === 200) for (const { spanId } of spans) acknowledged.add(spanId);
      };
      await send();
      const most = acknowledged.size + 80_000 / KILLS;
      const load = [1, 2, 3].map(async () => {
        for (;;) await (acknowledged.size < most ? send() : fetch(server.url(14268, '/health')));
      });
      const ended = Promise.allSettled(load);
      await sleep(momentMs);
      await server.stop('SIGKILL');
      await ended;
      expect(server.stderr).not.toMatch(/damaged|Deleted/);
    }

    const stored = (await storedSpans(await Spanline.start(['query', '--data', data]))).map(
      ({ spanId }) => spanId,
    );
    const distinct = new Set(stored);
    expect(acknowledged.size).toBeGreaterThan(KILLS * 100);
    expect([[...acknowledged].filter((id) => !distinct.has(id)), distinct.size]).toEqual([
      [],
      stored.length,
    ]);
  },
  TIMEOUT_MS,
);

it(
  'keeps every span that the agent has delivered or spooled through kill -9 of it, and of its collector',
  async () => {
    const serve = ['serve', '--data', temporaryFolder()];
    let collector = await Spanline.start(serve);
    const { portOffset } = collector;
    const words = ['agent', '--data', temporaryFolder(), '--collector', collector.url(4318)];
    const safe: string[] = [];
    for (const [round, momentMs] of MOMENTS_MS.entries()) {
      if (round % 5 === 1) await collector.stop('SIGKILL');
      if (round % 5 === 4) collector = await Spanline.start(serve, { portOffset });
      const agent = await Spanline.start(words);
      const counters = () =>
        agent.totals(
          5778,
          'agent_spans_received_total',
          'agent_spans_waiting',
          'agent_spool_spans',
          'agent_spans_dropped_total',
        );
      const [recovered] = await counters();
      const { tracer } = watchedTracer({
        reporter: { agentHost: '127.0.0.1', agentPort: agent.port(6832), flushIntervalMs: 10 },
      });
      const send = (count: number) =>
        Array.from({ length: count }, () => {
          const span = tracer.startSpan('work');
          span.finish();
          return span.context().toSpanId();
        });
      safe.push(...send(100));
      await expect
        .poll(() =>
          counters().then(([received, waiting, spooled, dropped]) => [
            received - recovered,
            waiting - spooled,
            dropped,
          ]),
        )
        .toEqual([100, 0, 0]);

      // These may be lost with the agent's memory, but must not harm what is on disk.
      const load = setInterval(() => send(30), 5);
      await sleep(momentMs);
      await agent.stop('SIGKILL');
      clearInterval(load);
    }

    await collector.stop('SIGKILL');
    collector = await Spanline.start(serve, { portOffset });
    const agent = await Spanline.start(words);
    await expect
      .poll(() => agent.totals(5778, 'agent_spans_waiting', 'agent_spans_dropped_total'))
      .toEqual([0, 0]);
    const stored = new Set((await storedSpans(collector)).map(({ spanId }) => spanId));
    expect(safe.filter((id) => !stored.has(id))).toEqual([]);
  },
  TIMEOUT_MS,
);

it(
  'keeps every trace that query has archived through kill -9 at any moment',
  async () => {
    const data = temporaryFolder();
    const collector = await Spanline.start(['collector', '--data', data]);
    const spans = bulkySpans(KILLS * 100, 100);
    await post(
      collector.url(4318, '/v1/traces'),
      'application/x-protobuf',
      encodeOtlpProtobuf(spans),
    );
    const archived: string[] = [];
    for (const momentMs of MOMENTS_MS) {
      const query = await Spanline.start(['query', '--data', data]);
      const archiveSome = async (count: number) => {
        for (const { traceId } of spans.splice(0, count)) {
          if ((await fetch(query.url(16686, `/api/archive/${traceId}`), { method: 'POST' })).ok)
            archived.push(traceId);
        }
      };
      await archiveSome(1);
      const load = archiveSome(99).catch(() => {});
      await sleep(momentMs / 2);
      await query.stop('SIGKILL');
      await load;
    }

    await collector.stop();
    const server = await Spanline.start(['serve', '--data', data, '--retention', '1s']);
    await expect.poll(() => server.api('/api/services')).toMatchObject({ data: [] });
    expect(archived.length).toBeGreaterThanOrEqual(KILLS);
    expect((await storedSpans(server)).map(({ traceId }) => traceId)).toEqual(
      expect.arrayContaining(archived),
    );
  },
  TIMEOUT_MS,
);
