import { once } from 'node:events';
import { Counter, Registry } from 'prom-client';
import { expect, it } from 'vitest';
import { collectTraces } from '../../store/generic/trace-limiter';
import type { ReadOptions, TraceReader } from '../../store/store';
import { makeSpan } from '../../test/support/spans';
import { localMetrics, type MetricSource } from './metric-sources';
import { QueryService } from './query-service';

const CALLER = { name: 'test', scopes: [] };

function serviceOver(reader: Partial<TraceReader>, statusSources: MetricSource[] = []) {
  return new QueryService({
    reader: reader as TraceReader,
    settings: () => ({
      timeoutMs: 60_000,
      maxSpans: 9,
      maxBytes: 1e6,
      maxNames: 9,
      maxClockSkewUs: 0,
      links: [],
    }),
    readFile: async () => 'this service reads no files',
    statusSources,
  });
}

async function neverAnswers({ signal }: ReadOptions = {}): Promise<never> {
  await once(signal as AbortSignal, 'abort');
  throw signal?.reason;
}

it('stops a read at the deadline', async () => {
  const service = serviceOver({ services: neverAnswers });
  const context = service.startRequest(CALLER, undefined, 1);
  await expect(service.services(context)).rejects.toMatchObject({ status: 504 });
});

it('stops a read when its request ends', async () => {
  const service = serviceOver({ services: neverAnswers });
  const context = service.startRequest(CALLER);
  const services = service.services(context);
  context.finish();
  await expect(services).rejects.toMatchObject({ status: 499 });
});

it('takes no memory for work that was still queued when its request ended', async () => {
  const service = serviceOver({});
  const context = service.startRequest(CALLER);
  context.finish();
  await expect(service.reserveMemory(context, 1)).rejects.toMatchObject({ status: 499 });
});

it('compares a small trace whole beside one that is truncated', async () => {
  const [huge, small] = [30, 5].map((count) => {
    const root = makeSpan();
    const child = { traceId: root.traceId, parentSpanId: root.spanId };
    return [root, ...Array.from({ length: count - 1 }, () => makeSpan(child))];
  });
  const stored = [...huge, ...small];
  const service = serviceOver({
    traces: (ids, limits = {}) =>
      collectTraces(ids, [stored.filter(({ traceId }) => ids.includes(traceId))], limits),
  });
  const context = service.startRequest(CALLER);
  const { a, b } = await service.compare(context, huge[0].traceId, small[0].traceId);
  context.finish();
  expect([a.nodes.length, b.nodes.length]).toEqual([9, 5]);
});

it('reports damage only to the request that met it', async () => {
  const service = serviceOver({
    async operations(name, options) {
      if (name === 'damaged') options?.onDamage?.();
      return [];
    },
  });
  const reports = ['damaged', 'intact'].map(async (name) => {
    const context = service.startRequest(CALLER);
    await service.operations(context, name);
    context.finish();
    return context.damage.isDamaged;
  });
  expect(await Promise.all(reports)).toEqual([true, false]);
});

it("takes a process's status from its counters, and names one that cannot be read", async () => {
  const registry = new Registry();
  const name = 'spanline_agent_spans_received_total';
  new Counter({ name, help: 'Spans.', registers: [registry] }).inc(3);
  const service = serviceOver({}, [
    localMetrics(async () => ({ metrics: await registry.metrics(), failures: [] })),
    { name: 'other', read: () => Promise.reject(new Error('it is down')) },
  ]);
  const context = service.startRequest(CALLER);
  expect((await service.status(context)).processes).toMatchObject([
    { name: 'This server', protocols: [{ protocol: 'udp', receivedSpans: 3 }] },
    { name: 'other', problem: 'it is down' },
  ]);
  context.finish();
});
