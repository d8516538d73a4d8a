import { expect, it } from 'vitest';
import { type Span, StatusCode } from '../../proto/span';
import { SpanMemory } from '../../proto/span-size';
import { omittedSpanCount, warningsOf } from '../../proto/warnings';
import { hasFailed } from '../../query-language/trace-facts';
import { ResultTooLargeError } from '../../store/store';
import { makeSpan, type SpanSketch } from './spans';
import type { StoreUnderTest } from './store-contract';
import { gather } from './store-contract-scan';

const MIB = 2 ** 20;
const idsOf = (spans: Span[]) => spans.map(({ spanId }) => spanId).sort();

/** The root comes last in every order that a store may read in. */
function traceOf(childCount: number, sketch: (at: number) => SpanSketch = () => ({})): Span[] {
  const root = makeSpan({ startUs: 9e6 });
  const { traceId, spanId: parentSpanId } = root;
  const child = (_: unknown, at: number) =>
    makeSpan({ traceId, parentSpanId, startUs: at, ...sketch(at) });
  return [...Array.from({ length: childCount }, child), root];
}

/** The part of the store contract that is about traces which are too large for one answer. */
export function describeLimits(open: () => Promise<StoreUnderTest>): void {
  it.each([
    ['its status', { statusCode: StatusCode.error }],
    ['a tag', { tags: { error: true } }],
  ])("keeps a truncated trace's root, and a span that failed by %s", async (_, failure) => {
    const { writer, reader } = await open();
    const spans = traceOf(1500, (at) => (at === 1400 ? failure : { tags: { error: false } }));
    const { traceId } = spans[0];
    await writer.write(spans);
    const check = async () => {
      const [read] = await reader.traces([traceId], { limit: 100 });
      expect([read.length, omittedSpanCount(read)]).toEqual([102, 1399]);
      expect(idsOf(read)).toEqual(expect.arrayContaining(idsOf([spans[1400], spans[1500]])));
    };
    await check();
    await reader.archive(traceId);
    await check();
    const [whole] = await reader.traces([traceId], { limit: 1501, wholeOnly: true });
    expect([whole.length, whole.flatMap(warningsOf)]).toEqual([1501, []]);
  });

  it('bounds the failures that it keeps past the limit', async () => {
    const { writer, reader } = await open();
    const spans = traceOf(500, () => ({ statusCode: StatusCode.error }));
    await writer.write(spans);
    expect((await reader.traces([spans[0].traceId], { limit: 10 }))[0]).toHaveLength(31);
  });

  it('shortens the spans that it must keep, when they alone would pass the memory', async () => {
    const { writer, reader } = await open();
    const roots = Array.from({ length: 60 }, (_, at) =>
      makeSpan({ tags: { prompt: `${at} `.repeat(40_000), model: 'small', error: true } }),
    );
    await writer.write(roots);
    const traces = await reader.traces(
      roots.map(({ traceId }) => traceId),
      { maxBytes: MIB },
    );
    expect(SpanMemory.of(traces)).toBeLessThan(1.6 * MIB);
    expect(traces.map(idsOf)).toEqual(roots.map(({ spanId }) => [spanId]));
    expect(traces.flat().every(hasFailed)).toBe(true);
    const shortened = traces.flat().filter(({ attributes }) => attributes[0].key !== 'prompt');
    expect(shortened.length).toBeGreaterThan(50);
    for (const span of shortened) {
      expect([span.attributes[0].key, span.droppedAttributesCount, warningsOf(span)]).toEqual([
        'model',
        1,
        [expect.stringContaining('only part of this span')],
      ]);
    }
    const [[alone]] = await reader.traces([shortened[0].traceId], { maxBytes: MIB });
    expect(alone).toEqual(roots.find(({ spanId }) => spanId === alone.spanId));
  });

  it.each([{ limit: 50 }, { maxBytes: 20_000 }])(
    'refuses instead of truncating, on request (%o)',
    async (limits) => {
      const { writer, reader } = await open();
      const [small, large] = [traceOf(9), traceOf(50)];
      await writer.write([...small, ...large]);
      const read = ([{ traceId }]: Span[]) =>
        reader.traces([traceId], { ...limits, wholeOnly: true });
      await expect(read(large)).rejects.toThrow(ResultTooLargeError);
      expect(idsOf((await read(small))[0])).toEqual(idsOf(small));
    },
  );

  it('scans one trace in pages, each span once, however much of it is archived', async () => {
    const { writer, reader } = await open();
    const spans = traceOf(9000);
    const { traceId } = spans[0];
    await writer.write([...spans.slice(0, 3000), makeSpan()]);
    await reader.archive(traceId);
    await writer.write(spans.slice(3000));
    for await (const page of reader.scanTrace(traceId)) expect(page.length).toBeLessThan(2000);
    expect(idsOf(await gather(reader.scanTrace(traceId)))).toEqual(idsOf(spans));
    expect(await gather(reader.scanTrace(makeSpan().traceId))).toEqual([]);
  });
}
