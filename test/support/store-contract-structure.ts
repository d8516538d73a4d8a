import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Span } from '../../proto/span';
import { parseQuery } from '../../query-language/parse';
import { MAX_CHECKED } from '../../query-language/trace-summary';
import { logOf, unfinishedCopy } from './partial-rows';
import { makeSpan, type SpanSketch } from './spans';
import type { StoreUnderTest } from './store-contract';
import { randomSpans, structures, summariesOf } from './store-contract-oracle';
import { allPages, pageRequest, writeUnevenly } from './store-contract-search';

const { seed = 0, numRuns = 100 } = fc.readConfigureGlobal();

const childOf = ({ traceId, spanId }: Span, sketch: SpanSketch): Span =>
  makeSpan({ traceId, parentSpanId: spanId, ...sketch });

/** The part of the store contract that is about `{A} > {B}` and its kin. */
export function describeStructure(open: () => Promise<StoreUnderTest>): void {
  it('pages through the matches of any structure as the oracle does', async () => {
    const { writer, reader } = await open();
    const spans = randomSpans(700, seed);
    await writeUnevenly(writer, spans);
    const usual = ['{} > {}', '{service=b} >> {}', '{} > {} AND {kind=client}', '{} !< {m=*}'];
    const requests = fc.record({
      where: fc.oneof(structures, fc.constantFrom(...usual).map(parseQuery)),
      fromUs: fc.oneof(fc.constant(0), fc.nat(30)),
      toUs: fc.integer({ min: 40, max: 120 }),
      sort: fc.constantFrom('newest' as const, 'slowest' as const),
      limit: fc.integer({ min: 10, max: 60 }),
    });
    let found = 0;
    const property = fc.asyncProperty(requests, async (request) => {
      const { traces } = await allPages(reader, request, () => ({}));
      expect(traces).toEqual(summariesOf(spans, request, request.sort));
      found += traces.length;
    });
    await fc.assert(property, { numRuns: Math.ceil(numRuns / 10), unbiased: true });
    expect(found).toBeGreaterThan(50);
  });

  it('tails a trace once the late parent, or its log, makes the child match', async () => {
    const { writer, reader } = await open();
    const parent = makeSpan({ service: 'web' });
    const child = childOf(parent, { service: 'db' });
    const tailed = async (row: Span, query: string) => {
      const from = await reader.position();
      await writer.write([row]);
      const request = { where: parseQuery(query), from, to: await reader.position(), limit: 9 };
      return (await reader.newMatches(request)).traces.flatMap((each) => each.matchedSpanIds);
    };
    const [call, logged] = ['{service=web} > {service=db}', '{level=error} > {service=db}'];
    expect(await tailed(child, call)).toEqual([]);
    expect(await tailed(unfinishedCopy(parent, 5), call)).toEqual([child.spanId]);
    expect(await tailed(parent, call)).toEqual([]);
    expect(await tailed(logOf(parent, 1, { level: 'error' }), logged)).toEqual([child.spanId]);
  });

  it('checks large traces one after another, and marks one that is too large', async () => {
    const { writer, reader } = await open();
    // Outside ASCII, a character counts as four bytes.
    const text = 'x'.repeat(2 ** 20);
    const traceOf = (startUs: number, share: number): Span[] => {
      const root = makeSpan({ service: 'web', startUs });
      const length = Math.ceil((share * MAX_CHECKED.bytes) / 2 ** 22);
      const bulk = Array.from({ length }, (_, at) =>
        childOf(root, { startUs, tags: { text: `${at}é€${text}` } }),
      );
      return [root, ...bulk, childOf(bulk[0], { service: 'db', startUs })];
    };
    const traces = [traceOf(3, 0.55), traceOf(2, 1.1), traceOf(1, 0.55)];
    for (const spans of traces) await writer.write(spans);
    const { traces: found } = await reader.searchPage(
      pageRequest('{service=web} > {service=db} OR {service=shop} > {service=db}'),
    );
    expect(found.map(({ traceId, unverified }) => [traceId, unverified])).toEqual(
      traces.map(([{ traceId }], at) => [traceId, at === 1 || undefined]),
    );
  });
}
