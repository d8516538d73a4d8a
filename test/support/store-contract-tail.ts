import fc from 'fast-check';
import { expect, it } from 'vitest';
import { type Span, SpanKind } from '../../proto/span';
import { parseQuery } from '../../query-language/parse';
import { makeSpan } from './spans';
import type { StoreUnderTest } from './store-contract';
import { conditions, randomSpans, summariesOf } from './store-contract-oracle';

const { seed = 0, numRuns = 100 } = fc.readConfigureGlobal();
const byId = (a: { traceId: string }, b: { traceId: string }) => (a.traceId < b.traceId ? -1 : 1);

/** The part of the store contract that is about completion and the live tail. */
export function describeTagsAndTail(open: () => Promise<StoreUnderTest>): void {
  it.each([0, 300])('lists keys and values, among %i other spans', async (others) => {
    const { writer, reader } = await open();
    const long = 'x'.repeat(300);
    await writer.write([
      makeSpan({ service: 'a', kind: SpanKind.client, tags: { 'db.name': 'Shop', 'db.rows': 7n } }),
      makeSpan({ service: 'b', tags: { 'db.name': ['stock', 'cart'], 'db.text': long } }),
      ...Array.from({ length: others }, () => makeSpan()),
    ]);
    const all = { prefix: '', limit: 9 };
    const whole = (...texts: string[]) => ({ texts, isComplete: true });
    expect(await reader.tagKeys(all)).toEqual(whole('db.name', 'db.rows', 'db.text', 'span.kind'));
    expect(await reader.tagKeys({ ...all, service: 'b' })).toEqual(whole('db.name', 'db.text'));
    expect(await reader.tagKeys({ ...all, prefix: 'DB.r' })).toEqual(whole('db.rows'));
    const values = (key: string, rest = {}) => reader.tagValues({ ...all, key, ...rest });
    expect(await values('db.name', { prefix: 's' })).toEqual(whole('Shop', 'stock'));
    expect(await values('db.name', { service: 'b' })).toEqual(whole('cart', 'stock'));
    expect(await values('span.kind', { service: 'a' })).toEqual(whole('client'));
    expect(await values('db.rows')).toEqual(whole('7'));
    expect(await values('db.text')).toEqual({ texts: [], isComplete: false });
    expect(await values('db.name', { limit: 2 })).toMatchObject({
      texts: { length: 2 },
      isComplete: false,
    });
  });

  it('finds the traces that have come to match between any two positions', async () => {
    const { writer, reader } = await open();
    const spans = randomSpans(1200, seed);
    const ends = [0, 3, 40, 340, 350, 560, 800, 1100, 1190, 1200];
    const positions: string[] = [];
    for (const [at, end] of ends.entries()) {
      await writer.write(spans.slice(ends[at - 1] ?? 0, end));
      positions.push(await reader.position());
    }
    expect(await reader.position()).toBe(positions.at(-1));
    let found = 0;
    const property = fc.asyncProperty(conditions, fc.nat(ends.length - 2), async (where, at) => {
      const filter = { where, fromUs: 0, toUs: Number.MAX_SAFE_INTEGER };
      const matching = (some: Span[]) => summariesOf(some, filter, 'newest');
      const old = new Set(matching(spans.slice(0, ends[at])).map(({ traceId }) => traceId));
      const expected = matching(spans).filter(({ traceId }) => !old.has(traceId));
      const [from, to] = [positions[at], positions[ends.length - 1]];
      const { traces, skipped } = await reader.newMatches({ where, from, to, limit: 1000 });
      expect(JSON.stringify(traces.sort(byId))).toBe(JSON.stringify(expected.sort(byId)));
      expect(skipped).toBe(false);
      found += traces.length;
    });
    await fc.assert(property, { numRuns: Math.ceil(numRuns / 10), unbiased: true });
    expect(found).toBeGreaterThan(100);
  });

  it('leaves what comes after the second position for later, and says when it skips', async () => {
    const { writer, reader } = await open();
    const where = parseQuery('');
    const from = await reader.position();
    const spans = [3, 1, 2].map((startUs) => makeSpan({ startUs }));
    await writer.write(spans);
    const to = await reader.position();
    await writer.write([makeSpan(), makeSpan({ traceId: spans[1].traceId, startUs: 0 })]);
    expect(await reader.newMatches({ where, from, to, limit: 3 })).toMatchObject({
      traces: [1, 2, 0].map((at) => ({ traceId: spans[at].traceId, spanCount: at === 1 ? 2 : 1 })),
      skipped: false,
    });
    expect(await reader.newMatches({ where, from, to, limit: 2 })).toMatchObject({
      traces: { length: 2 },
      skipped: true,
    });
  });
}
