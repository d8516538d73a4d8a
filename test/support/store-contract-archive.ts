import { expect, it } from 'vitest';
import { type Span, SpanKind } from '../../proto/span';
import { ANY_SPAN } from '../../query-language/evaluate';
import { traceIdsOf } from '../../store/generic/paging';
import { makeSpan } from './spans';
import type { StoreUnderTest } from './store-contract';
import { gather } from './store-contract-scan';

const many = (count: number): Span[] => Array.from({ length: count }, () => makeSpan());

/** The part of the store contract that is about listing archived traces and removing them. */
export function describeArchiveListAndRemoval(open: () => Promise<StoreUnderTest>): void {
  it('neither lists nor removes a trace that is only stored', async () => {
    const { writer, reader } = await open();
    const span = makeSpan();
    await writer.write([span]);
    expect(await reader.listArchived({ limit: 9 })).toEqual([]);
    expect(await reader.isArchived(span.traceId)).toBe(false);
    expect(await reader.hasExpiredSpans(span.traceId)).toBe(false);
    expect(await reader.unarchive(span.traceId)).toBe(false);
    expect(await reader.traces([span.traceId])).toEqual([[span]]);
  });

  it('lists the last archived first, in pages that changes to the archive do not shift', async () => {
    const { writer, reader } = await open();
    const spans = many(6);
    const [late, ...ids] = traceIdsOf(spans);
    await writer.write(spans);
    for (const traceId of ids.toReversed()) await reader.archive(traceId);
    const first = await reader.listArchived({ limit: 2 });
    expect(traceIdsOf(first)).toEqual(ids.slice(0, 2));

    await writer.write([makeSpan({ traceId: ids[3] })]);
    await reader.archive(ids[3]);
    await reader.archive(late);
    await reader.unarchive(ids[1]);
    const second = await reader.listArchived({ after: first[1], limit: 2 });
    expect(traceIdsOf(second)).toEqual(ids.slice(2, 4));
    expect(traceIdsOf(await reader.listArchived({ after: second[1], limit: 2 }))).toEqual([ids[4]]);
    expect(traceIdsOf(await reader.listArchived({ limit: 2 }))).toEqual([late, ids[0]]);
  });

  it('removes one trace from the archive, which then expires like any other', async () => {
    const store = await open();
    const [before, after, removed, again] = many(4);
    const { traceId } = removed;
    const large = [removed, ...Array.from({ length: 1200 }, () => makeSpan({ traceId }))];
    await store.writer.write([before, after, again, ...large]);
    for (const span of [before, removed, after, again]) await store.reader.archive(span.traceId);
    expect(await store.reader.isArchived(traceId)).toBe(true);
    expect(await store.reader.unarchive(traceId)).toBe(true);
    expect(await store.reader.isArchived(traceId)).toBe(false);
    expect(await store.reader.unarchive(traceId)).toBe(false);
    expect((await store.reader.traces([traceId]))[0]).toHaveLength(large.length);
    await store.reader.unarchive(again.traceId);
    await store.reader.archive(again.traceId);

    const { reader } = await store.expire();
    const kept = traceIdsOf([again, after, before]);
    const onDamage = (): void => expect.unreachable('A removed trace was taken for damage.');
    expect(await reader.traces([traceId])).toEqual([[]]);
    expect(await reader.summary(traceId, 'newest')).toBeUndefined();
    expect(traceIdsOf(await reader.listArchived({ limit: 9 }))).toEqual(kept);
    expect(traceIdsOf(await gather(reader.scanSpans(onDamage))).sort()).toEqual(kept.sort());
    expect((await gather(reader.scanTraceIds(ANY_SPAN, onDamage))).sort()).toEqual(kept.sort());
  });

  it('tells when the archive has the only copy of a span, even of one that shares its id', async () => {
    let store = await open();
    const client = makeSpan({ kind: SpanKind.client });
    const [{ traceId }, server] = [client, { ...client, kind: SpanKind.server }];
    await store.writer.write([client]);
    await store.reader.archive(traceId);
    await store.writer.write([makeSpan({ traceId })]);
    expect(await store.reader.hasExpiredSpans(traceId)).toBe(false);

    store = await store.expire();
    expect(await store.reader.hasExpiredSpans(traceId)).toBe(true);
    await store.writer.write([server]);
    expect(await store.reader.hasExpiredSpans(traceId)).toBe(true);
    await store.reader.unarchive(traceId);
    expect(await store.reader.traces([traceId])).toEqual([[server]]);
  });

  it('scans every stored trace while traces are removed from the archive', async () => {
    const { writer, reader } = await open();
    const spans = many(4);
    await writer.write(spans);
    for (const scan of [
      () => reader.scanTraceIds(ANY_SPAN),
      async function* () {
        for await (const page of reader.scanSpans()) yield traceIdsOf(page);
      },
    ]) {
      for (const { traceId } of spans.slice(1)) await reader.archive(traceId);
      const scanned = new Set<string>();
      for await (const page of scan()) {
        for (const traceId of page) scanned.add(traceId);
        for (const { traceId } of spans) await reader.unarchive(traceId);
      }
      expect(scanned).toEqual(new Set(traceIdsOf(spans)));
    }
  });
}
