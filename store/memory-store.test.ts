import { afterEach, describe, expect, it, vi } from 'vitest';
import { makeSpan } from '../test/support/spans';
import { describeStoreContract, type StoreUnderTest } from '../test/support/store-contract';
import {
  describeCharts,
  describeUnstoredCounts,
  spansIn,
} from '../test/support/store-contract-charts';
import { MemoryStore } from './memory-store';
import type { SpanWriter, StoreEvent } from './store';

const stores: MemoryStore[] = [];
afterEach(async () => {
  vi.restoreAllMocks();
  for (const store of stores.splice(0)) await store.close();
});

function open(maxBytes = 2 ** 28) {
  const limits = { maxBytes, retentionMs: 60_000 };
  const events: StoreEvent[] = [];
  const store = new MemoryStore(limits, (event) => events.push(event));
  stores.push(store);
  const causes = () => events.flatMap((event) => (event.type === 'deleted' ? [event.cause] : []));
  const sizes = () => events.flatMap((event) => (event.type === 'size' ? [event.bytes] : []));
  return { store, reader: store.reader(), causes, sizes };
}

/** Its data cannot outlive it, so "reopening" closes a dummy writer and keeps the store. */
function underTest(store: MemoryStore): StoreUnderTest {
  let writer: SpanWriter = store;
  const reopen = async (): Promise<StoreUnderTest> => {
    writer = open().store;
    await writer.close();
    return underTest(store);
  };
  return {
    writer: {
      write: (spans) => writer.write(spans),
      count: (spans) => writer.count(spans),
      close: () => writer.close(),
    },
    reader: store.reader(),
    reopen,
    async expire() {
      const laterMs = performance.now() + 60_000;
      vi.spyOn(performance, 'now').mockReturnValue(laterMs);
      await store.write([]);
      return reopen();
    },
  };
}

const openForContract = async () => underTest(open().store);
describeStoreContract('memory', openForContract);
describe('the charts of the memory store', () => {
  describeCharts(openForContract);
  describeUnstoredCounts(openForContract);
});

const many = (count: number) => Array.from({ length: count }, () => makeSpan());
const idsOf = (spans: { traceId: string }[]) => spans.map(({ traceId }) => traceId);

it.each([1, 100, 3000])(
  'evicts the oldest to stay within its limit, in writes of %i',
  async (size) => {
    const { store, reader, causes, sizes } = open(2 ** 20);
    const spans = many(3000);
    for (let at = 0; at < spans.length; at += size) await store.write(spans.slice(at, at + size));
    const kept = (await reader.traces(idsOf(spans))).flat();
    expect(kept).toEqual(spans.slice(-kept.length));
    expect(Math.max(...sizes())).toBeLessThanOrEqual(2 ** 20);
    expect(sizes().at(-1)).toBeGreaterThan(0.9 * 2 ** 20);
    expect(new Set(causes())).toEqual(new Set(['max_memory']));
    expect(await spansIn(reader)).toEqual({ shop: kept.length });
  },
);

it('bounds the spans that it only counts', async () => {
  const { store, reader } = open(2 ** 20);
  await store.count(many(3000));
  expect((await spansIn(reader)).shop).toBeLessThan(1500);
});

it('expires spans while nothing is written, but not before their time', async () => {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  const { store, reader, causes } = open();
  await store.write([makeSpan({ service: 'old' })]);
  clock.mockReturnValue(59_999);
  await store.write([makeSpan({ service: 'new' })]);
  expect(await reader.services()).toEqual(['new', 'old']);
  clock.mockReturnValue(60_000);
  await vi.waitFor(() => expect(causes()).toEqual(['retention']), 10_000);
  expect(await reader.services()).toEqual(['new']);
});

it.each([1, -1])(
  'expires by the time that has passed, when the clock jumps %i year',
  async (years) => {
    const monotonic = vi.spyOn(performance, 'now').mockReturnValue(0);
    const { store, reader } = open();
    await store.write([makeSpan({ service: 'before' })]);
    const jump = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + years * 365 * 86_400_000);
    await store.write([makeSpan({ service: 'during' })]);
    jump.mockRestore();
    await store.write([]);
    expect(await reader.services()).toEqual(['before', 'during']);
    monotonic.mockReturnValue(60_000);
    await store.write([]);
    expect(await reader.services()).toEqual([]);
  },
);

it('keeps archived traces through eviction, and refuses an archive past half of its limit', async () => {
  const { store, reader } = open(2 ** 20);
  const first = makeSpan();
  await store.write([first]);
  await reader.archive(first.traceId);
  const { traceId } = makeSpan();
  await store.write([...many(3000), ...Array.from({ length: 800 }, () => makeSpan({ traceId }))]);
  await expect(reader.archive(traceId)).rejects.toThrow('--store-max-memory');
  expect(await reader.traces([first.traceId])).toEqual([[first]]);
});

it('truncates a trace past the limit without changing what it stores', async () => {
  const { store, reader } = open();
  const root = makeSpan();
  const { traceId, spanId: parentSpanId } = root;
  const spans = [...Array.from({ length: 5 }, () => makeSpan({ traceId, parentSpanId })), root];
  await store.write(structuredClone(spans));
  const [truncated] = await reader.traces([traceId], { limit: 2 });
  expect(truncated.map(({ spanId }) => spanId)).toEqual([0, 1, 5].map((at) => spans[at].spanId));
  expect(truncated[2]).not.toEqual(root);
  expect(await reader.traces([traceId])).toEqual([spans]);
});
