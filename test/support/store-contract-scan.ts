import fc from 'fast-check';
import { expect, it } from 'vitest';
import { type Span, SpanKind } from '../../proto/span';
import { passes, type SpanFilter } from '../../query-language/evaluate';
import { spanLists } from './arbitraries';
import { makeSpan } from './spans';
import type { StoreUnderTest } from './store-contract';

const ANY: SpanFilter = { where: { type: 'all', of: [] }, fromUs: 0, toUs: 2 ** 53 };

export async function gather<Item>(pages: AsyncIterable<Item[]>): Promise<Item[]> {
  const items: Item[] = [];
  for await (const page of pages) items.push(...page);
  return items;
}

const many = (count: number): Span[] => Array.from({ length: count }, () => makeSpan());
const sorted = (spans: Span[]) =>
  spans.toSorted((a, b) => a.spanId.localeCompare(b.spanId) || a.kind - b.kind);

/** The part of the store contract that is about scans and the archive. */
export function describeScanAndArchive(open: () => Promise<StoreUnderTest>): void {
  it('scans nothing, and archives nothing, when it is empty', async () => {
    const { reader } = await open();
    expect(await gather(reader.scanSpans())).toEqual([]);
    expect(await gather(reader.scanTraceIds(ANY))).toEqual([]);
    expect(await reader.archive('a'.repeat(32))).toBe(false);
  });

  it('scans each span once, and ends, while more are written and archived', async () => {
    const { writer, reader } = await open();
    const writes = [600, 3, 700, 40, 2000, 1, 90, 17].map(many);
    for (const spans of writes) await writer.write(spans);
    const before = writes.flat();
    await reader.archive(before[5].traceId);
    const scanned: Span[] = [];
    let pages = 0;
    for await (const page of reader.scanSpans()) {
      scanned.push(...page);
      expect(page.length).toBeLessThan(before.length);
      for (const size of [200, 200, 200, 5]) await writer.write(many(size));
      await reader.archive(before[before.length - ++pages].traceId);
    }
    const ids = scanned.map(({ spanId }) => spanId);
    const beforeIds = new Set(before.map(({ spanId }) => spanId));
    expect(new Set(ids).size).toBe(ids.length);
    expect(ids.filter((id) => beforeIds.has(id))).toHaveLength(before.length);
  });

  it('scans the id of each trace that has a matching span once', async () => {
    const { writer, reader } = await open();
    const spans = Array.from({ length: 3000 }, (_, order) =>
      makeSpan({
        traceId: (1 + ((order * 7) % 800)).toString(16).padStart(32, '0'),
        service: order % 11 === 0 ? 'rare' : 'common',
        startUs: order,
      }),
    );
    for (let start = 0; start < spans.length; start += 230) {
      await writer.write(spans.slice(start, start + 230));
    }
    await reader.archive(spans[0].traceId);
    const rare = { type: 'service', name: 'rare' } as const;
    const filters = [ANY, { ...ANY, where: rare }, { where: rare, fromUs: 1100, toUs: 2992 }];
    for (const filter of filters) {
      const expected = new Set(spans.filter((s) => passes(s, filter)).map((s) => s.traceId));
      expect((await gather(reader.scanTraceIds(filter))).sort()).toEqual([...expected].sort());
    }
  });

  it('keeps any archived span whole when all else has expired', async () => {
    const store = await open();
    const kept = fc
      .sample(spanLists, 15)
      .flat()
      .map((span) => ({ ...span, spanId: makeSpan().spanId }));
    const traceIds = [...new Set(kept.map(({ traceId }) => traceId))];
    await store.writer.write([...kept, ...many(10)]);
    for (const traceId of traceIds) expect(await store.reader.archive(traceId)).toBe(true);
    const { reader } = await store.expire();
    expect(sorted((await reader.traces(traceIds)).flat())).toEqual(kept);
    expect(sorted(await gather(reader.scanSpans()))).toEqual(kept);
    expect((await gather(reader.scanTraceIds(ANY))).sort()).toEqual(traceIds.sort());
    expect(await reader.archive(traceIds[0])).toBe(true);
  });

  it('archives a span once, adds those that came since, and reads both as one trace', async () => {
    let store = await open();
    const first = makeSpan({ kind: SpanKind.server });
    const { traceId } = first;
    const spans = [first, { ...first, kind: SpanKind.client }, makeSpan({ traceId })];
    const expectSpans = async (count: number): Promise<void> => {
      expect(sorted((await store.reader.traces([traceId]))[0])).toEqual(spans.slice(0, count));
      expect(sorted(await gather(store.reader.scanSpans()))).toEqual(spans.slice(0, count));
    };
    await store.writer.write([first]);
    await Promise.all([store.reader.archive(traceId), store.reader.archive(traceId)]);
    await expectSpans(1);
    await store.writer.write([spans[1]]);
    await expectSpans(2);
    await store.reader.archive(traceId);
    store = await store.expire();
    await expectSpans(2);
    await store.writer.write([spans[2]]);
    await store.reader.archive(traceId);
    await expectSpans(3);
    store = await store.expire();
    await expectSpans(3);
  });
}
