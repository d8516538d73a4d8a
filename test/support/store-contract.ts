import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  newEvent,
  newLink,
  newResource,
  newScope,
  type Span,
  SpanKind,
  StatusCode,
} from '../../proto/span';
import type { Condition, TraceSearch } from '../../query-language/evaluate';
import type { StoreBackend } from '../../store/core';
import { createTraceReader } from '../../store/generic/trace-reader';
import type { SpanWriter, TraceReader } from '../../store/store';
import { spanLists } from './arbitraries';
import { attributesOf, makeSpan, type SpanSketch } from './spans';
import { describeArchiveListAndRemoval } from './store-contract-archive';
import { describeBreakdown } from './store-contract-breakdown';
import { describeLimits } from './store-contract-limits';
import { newestTraceIds } from './store-contract-oracle';
import { describePartialRows } from './store-contract-partial-rows';
import { describeRegexes } from './store-contract-regex';
import { describeScanAndArchive } from './store-contract-scan';
import { describeSearchPages } from './store-contract-search';
import { describeStructure } from './store-contract-structure';
import { describeTagsAndTail } from './store-contract-tail';

export interface StoreUnderTest {
  readonly writer: SpanWriter;
  readonly reader: TraceReader;
  /** Closes both, and opens the same data again. */
  reopen(): Promise<StoreUnderTest>;
  /** The same, but in between deletes all that retention could. */
  expire(): Promise<StoreUnderTest>;
}

const tag = (key: string, text: string): Condition => ({ type: 'tag', key, text });
const all = (...of: Condition[]): Condition => ({ type: 'all', of });
const search = (where: Condition, rest?: Partial<TraceSearch>): TraceSearch => ({
  where,
  fromUs: 0,
  toUs: Number.MAX_SAFE_INTEGER,
  limit: 100,
  ...rest,
});

const RICH: SpanSketch = {
  resource: { ...newResource(), serviceName: 'cart', attributes: attributesOf({ host: 'a1' }) },
  scope: { ...newScope(), name: 'http', version: '2', attributes: attributesOf({ tier: 'edge' }) },
  name: 'GET /cart',
  kind: SpanKind.server,
  statusCode: StatusCode.error,
  statusMessage: 'timed out',
  traceState: 'a=b',
  durationUs: 500,
  events: [{ ...newEvent(), name: 'retry', attributes: attributesOf({ attempt: 2n }) }],
  links: [
    {
      ...newLink(),
      traceId: 'c'.repeat(32),
      spanId: 'd'.repeat(16),
      attributes: attributesOf({ why: 'batch' }),
    },
  ],
  attributes: [
    ...attributesOf({ twice: 'one' }),
    ...attributesOf({
      twice: 'two',
      'guid:x-request-id': 'r 1',
      url: '/customer?customer=123#x&y+z',
      fts: 'a" OR b* NEAR(c) \u0000 Ünï',
      status: 200,
      order: 1234567890123,
      ratio: 0.123456789123,
      long: 780177723283783681n,
      cached: true,
      bytes: Uint8Array.of(0xca, 0xfe),
      list: ['x', 'y'],
      empty: '',
    }),
  ],
};

/** Whether the span above is found. */
const CASES: [Condition, boolean][] = [
  [{ type: 'service', name: 'cart' }, true],
  [{ type: 'service', name: 'Cart' }, false],
  [{ type: 'operation', name: 'GET /cart' }, true],
  [{ type: 'operation', name: 'GET' }, false],
  [{ type: 'duration', minUs: 500, maxUs: 500 }, true],
  [{ type: 'duration', minUs: 0, maxUs: 499 }, false],
  [{ type: 'duration', minUs: 501, maxUs: 999 }, false],
  [tag('host', 'a1'), true],
  [tag('tier', 'edge'), true],
  [tag('why', 'batch'), true],
  [tag('event', 'retry'), true],
  [tag('attempt', '2'), true],
  [tag('span.kind', 'server'), true],
  [tag('span.kind', 'client'), false],
  [tag('error', 'true'), true],
  [tag('error', 'false'), false],
  [tag('otel.status_code', 'ERROR'), true],
  [tag('otel.status_description', 'timed out'), true],
  [tag('otel.scope.name', 'http'), true],
  [tag('otel.scope.version', '2'), true],
  [tag('w3c.tracestate', 'a=b'), true],
  [all(tag('twice', 'one'), tag('twice', 'two')), true],
  [all(tag('twice', 'one'), tag('twice', 'three')), false],
  [tag('guid:x-request-id', 'r 1'), true],
  [tag('guid:x-request-id', 'r'), false],
  [tag('url', '/customer?customer=123#x&y+z'), true],
  [tag('fts', 'a" OR b* NEAR(c) \u0000 Ünï'), true],
  [tag('status', '200'), true],
  [tag('status', '200.0'), true],
  [tag('status', '20'), false],
  [tag('order', '1234567890123'), true],
  [tag('order', '1234567890124'), false],
  [tag('ratio', '0.123456789123'), true],
  [tag('ratio', '0.1234567891'), true],
  [tag('ratio', '0.12'), false],
  [tag('long', '780177723283783681'), true],
  [tag('long', '780177723283783680'), false],
  [tag('cached', 'true'), true],
  [tag('bytes', 'cafe'), true],
  [tag('list', '["x","y"]'), true],
  [tag('list', 'y'), true],
  [tag('empty', ''), true],
  [tag('absent', ''), false],
  [all(...Array.from({ length: 2000 }, () => tag('status', '200.0'))), true],
];

const filler = (count: number): Span[] =>
  Array.from({ length: count }, () => makeSpan({ service: 'filler' }));
const byId = (spans: Span[]) => spans.toSorted((a, b) => (a.spanId < b.spanId ? -1 : 1));

/** What every store must do. `open` gives a new, empty one. */
export function describeStoreContract(name: string, open: () => Promise<StoreUnderTest>): void {
  describe(`the store contract: ${name}`, () => {
    it('has nothing at first', async () => {
      const { reader } = await open();
      expect(await reader.services()).toEqual([]);
      expect(await reader.operations('any')).toEqual([]);
      expect(await reader.traces(['a'.repeat(32)])).toEqual([[]]);
      expect(await reader.search(search(all()))).toEqual([]);
    });

    it('gives back any span whole as soon as its write resolves, and after reopening', async () => {
      const store = await open();
      const written = new Map<string, Span[]>();
      for (const [number, list] of fc.sample(spanLists, 200).entries()) {
        const traceId = (number + 1).toString(16).padStart(32, number % 2 ? '0' : 'f0');
        const spans = list.map((span, row) => ({
          ...span,
          traceId,
          spanId: `${row + 1}`.repeat(16),
        }));
        await store.writer.write(spans);
        expect(byId((await store.reader.traces([traceId]))[0])).toEqual(spans);
        written.set(traceId, spans);
      }
      const { reader } = await store.reopen();
      expect((await reader.traces([...written.keys()])).map(byId)).toEqual([...written.values()]);
    });

    it('keeps two spans that share an id, and gathers a trace from many writes', async () => {
      const { writer, reader } = await open();
      const client = makeSpan({ kind: SpanKind.client });
      const server = { ...client, kind: SpanKind.server };
      await writer.write([client]);
      for (let write = 0; write < 5; write++) await writer.write(filler(600));
      await writer.write([server]);
      const [spans] = await reader.traces([client.traceId]);
      expect(spans.sort((a, b) => a.kind - b.kind)).toEqual([server, client]);
    });

    it('lists services and operations once each, in order', async () => {
      const { writer, reader } = await open();
      const spans = [
        makeSpan({ service: 'b', name: 'y', kind: SpanKind.client }),
        makeSpan({ service: 'b', name: 'y', kind: SpanKind.server }),
        makeSpan({ service: 'a', name: 'z' }),
      ];
      await writer.write([...spans, ...filler(600)]);
      await writer.write([...spans, makeSpan({ service: 'b', name: 'x' })]);
      expect(await reader.services()).toEqual(['a', 'b', 'filler']);
      expect(await reader.operations('b')).toEqual([
        { service: 'b', name: 'x', kind: SpanKind.unspecified },
        { service: 'b', name: 'y', kind: SpanKind.server },
        { service: 'b', name: 'y', kind: SpanKind.client },
      ]);
    });

    it.each([0, 600])('finds a span by anything on it, among %i others', async (others) => {
      const { writer, reader } = await open();
      const span = makeSpan(RICH);
      await writer.write([span, ...filler(others)]);
      for (const [where, found] of CASES) {
        const traceIds = await reader.search(search(where, { limit: 1000 }));
        expect(traceIds.includes(span.traceId), JSON.stringify(where).slice(0, 99)).toBe(found);
      }
    });

    it('needs one span to meet the whole search', async () => {
      const { writer, reader } = await open();
      const first = makeSpan({ tags: { a: '1' } });
      await writer.write([first, makeSpan({ traceId: first.traceId, tags: { b: '2' } })]);
      expect(await reader.search(search(tag('b', '2')))).toEqual([first.traceId]);
      expect(await reader.search(search(all(tag('a', '1'), tag('b', '2'))))).toEqual([]);
    });

    it('sorts before it limits, even when the newest were written first', async () => {
      const { writer, reader } = await open();
      const spans = Array.from({ length: 3000 }, (_, age) => makeSpan({ startUs: 1e6 - age }));
      for (let start = 0; start < 3000; start += 300)
        await writer.write(spans.slice(start, start + 300));
      const ids = spans.map((span) => span.traceId);
      expect(await reader.search(search(all(), { limit: 10 }))).toEqual(ids.slice(0, 10));
      const window = { fromUs: 1e6 - 1502, toUs: 1e6 - 1499 };
      expect(await reader.search(search(all(), window))).toEqual(ids.slice(1499, 1503));
    });

    it('agrees with the search predicate on random spans that arrive out of order', async () => {
      const { writer, reader } = await open();
      const letters = fc.constantFrom('a', 'b', 'c');
      const sketches = fc.record({
        traceId: fc.integer({ min: 1, max: 900 }).map((id) => id.toString(16).padStart(32, '0')),
        service: letters,
        name: letters,
        startUs: fc.nat(3000),
        durationUs: fc.nat(100),
        statusCode: fc.constantFrom(0, 0, 1, 2),
        tags: fc.record({ common: letters, rare: fc.nat(400).map(BigInt) }),
      });
      const spans = fc
        .sample(sketches, { numRuns: 4000, unbiased: true })
        .map((sketch, order) =>
          makeSpan({ ...sketch, startUs: sketch.startUs + order } as SpanSketch),
        );
      for (let start = 0, write = 0; start < spans.length; write++) {
        const size = [1, 30, 400, 7, 120][write % 5];
        await writer.write(spans.slice(start, start + size));
        start += size;
      }
      const conditions = fc.oneof(
        letters.map((name): Condition => ({ type: 'service', name })),
        letters.map((name): Condition => ({ type: 'operation', name })),
        letters.map((text) => tag('common', text)),
        fc.nat(400).map((number) => tag('rare', String(number))),
        fc.boolean().map((failed) => tag('error', String(failed))),
        fc.nat(100).map((minUs): Condition => ({ type: 'duration', minUs, maxUs: minUs + 20 })),
      );
      const searches = fc.record({
        where: fc.array(conditions, { maxLength: 3 }).map((of) => all(...of)),
        fromUs: fc.nat(4000),
        toUs: fc.integer({ min: 3000, max: 7000 }),
        limit: fc.integer({ min: 1, max: 50 }),
      });
      await fc.assert(
        fc.asyncProperty(searches, async (each) => {
          expect(await reader.search(each)).toEqual(newestTraceIds(spans, each));
        }),
      );
    });

    describeScanAndArchive(open);
    describeArchiveListAndRemoval(open);
    describeLimits(open);
    describeSearchPages(open);
    describeRegexes(open);
    describeStructure(open);
    describeTagsAndTail(open);
    describePartialRows(open);
    describeBreakdown(open);

    it('finishes the writes under way when it is closed, and refuses later ones', async () => {
      const store = await open();
      const spans = filler(50);
      const writes = Promise.all(spans.map((span) => store.writer.write([span])));
      const { reader } = await store.reopen();
      await writes;
      expect(await reader.search(search(all()))).toHaveLength(50);
      await expect(store.writer.write(spans)).rejects.toThrow(/closed/);
    });
  });
}

/**
 * The reader that a store would have without its faster capabilities. Only the archive stays, which
 * generic code cannot provide.
 */
export function genericReaderOf({ core, capabilities }: StoreBackend): TraceReader {
  const { archive, unarchive, isArchived, hasExpiredSpans, listArchived } = capabilities;
  return createTraceReader({
    core,
    capabilities: { archive, unarchive, isArchived, hasExpiredSpans, listArchived },
  });
}
