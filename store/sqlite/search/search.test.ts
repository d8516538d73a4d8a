import Database from 'better-sqlite3';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import type { Span } from '../../../proto/span';
import { meets, traceFactsOf } from '../../../query-language/evaluate';
import { parseQuery } from '../../../query-language/parse';
import { cleanUp, temporaryFolder } from '../../../test/support/spanline';
import { makeSpan } from '../../../test/support/spans';
import { conditions, randomSpans, summariesOf } from '../../../test/support/store-contract-oracle';
import type { PageRequest } from '../../store';
import { Block } from '../block/block';
import { packBlocks } from '../block/pack';
import { FolderReader } from '../folder-reader';
import { segmentPath } from '../segment/file';
import { openSqliteWriter } from '../sqlite-writer';
import { BlockMatcher } from './block-matcher';
import { parseProgress } from './continuation';

const BLOCKS = 90;
const dataFolder = temporaryFolder();
const spans: Span[] = [];
let reader: FolderReader;

/** More blocks than are listed at once. The first is a quiet service's, and has the latest span. */
beforeAll(async () => {
  const writer = await openSqliteWriter({ dataFolder });
  const { resource, scope } = makeSpan();
  for (let block = 0; block < BLOCKS; block++) {
    const some = Array.from({ length: 256 }, (_, row) =>
      makeSpan({ resource, scope, startUs: block * 200 + row, durationUs: (block * row) % 97 }),
    );
    if (block === 0) some[0] = makeSpan({ service: 'quiet', startUs: 1e6, tags: { shy: 'yes' } });
    if (block % 3 === 0) some[1].attributes = [{ key: 'third', value: 'one in three' }];
    some[2].attributes = [{ key: 'each', value: true }];
    await writer.write(some);
    spans.push(...some);
  }
  await writer.close();
  reader = new FolderReader(dataFolder, () => {});
});
afterAll(async () => {
  reader.close();
  await cleanUp();
});

async function page(query: string, rest: Partial<PageRequest> = {}) {
  const where = parseQuery(query);
  const request = { where, fromUs: 0, toUs: 2e6, sort: 'newest' as const, limit: 20, ...rest };
  const progress = rest.continuation ? parseProgress(rest.continuation) : undefined;
  return { ...(await reader.searchPage(request, progress)), sawDamage: reader.sawDamage, request };
}

it('evaluates a row as the query language evaluates its span', () => {
  const some = randomSpans(120, 1);
  const blocks = [some, ...some.slice(0, 20).map((span) => [span])].map((rows) => ({
    rows,
    block: new Block(packBlocks(rows)[0]),
  }));
  const facts = fc.constantFrom(undefined, traceFactsOf(some.slice(0, 3)));
  const property = fc.property(conditions, facts, (where, trace) => {
    for (const { rows, block } of blocks) {
      const matcher = new BlockMatcher(block, where);
      const results = rows.map((span) => meets(span, where, trace));
      expect(rows.map((_, row) => matcher.meets(row, trace))).toEqual(results);
      if (results.some((result) => result !== false)) expect(matcher.mayMatch()).toBe(true);
    }
  });
  fc.assert(property, { unbiased: true });
});

it('finds any part of a text, though the digits at its end are stored apart', () => {
  const text = 'Order 7f-c0ffee12';
  const block = new Block(packBlocks([makeSpan({ tags: { id: text } })])[0]);
  for (let start = 0; start < text.length; start++) {
    for (let end = start + 1; end <= text.length; end++) {
      const part = text.slice(start, end);
      for (const where of [
        { type: 'tag-like', key: 'id', pattern: ['', part, ''] },
        { type: 'text', pattern: ['', part.toLowerCase(), ''] },
      ] as const) {
        const matcher = new BlockMatcher(block, where);
        expect([matcher.mayMatch(), matcher.meets(0)], part).toEqual([true, true]);
      }
    }
  }
});

it.each([
  ['', 2],
  ['service=shop', 2],
  ['shy=yes OR error=true OR kind=client', 1],
  [`trace.id=${'0'.repeat(31)}1 OR service=quiet`, 1],
  ['duration>1ms OR duration=1ms', 1],
])('reads few blocks for the newest of %j', async (query, blocks) => {
  const { traces, scannedSpans, request } = await page(query);
  const near = [spans[0], ...spans.slice(-512)];
  expect(traces).toEqual(summariesOf(near, request, 'newest').slice(0, 20));
  expect(scannedSpans).toBe(blocks * 256);
});

it.each([
  ['each=true', 'newest'],
  ['each=true', 'slowest'],
  ['third=one*', 'newest'],
  ['third=one*', 'slowest'],
] as const)(
  'reads each block once for %s, %s, however often it is cut short',
  async (query, sort) => {
    const pages = [await page(query, { sort, budgetMs: 0, limit: 100 })];
    for (let last = pages[0]; last.continuation; pages.push(last)) {
      last = await page(query, { ...last.request, continuation: last.continuation });
    }
    const tagged = spans.filter(({ attributes }) => attributes.length > 0);
    const expected = summariesOf(tagged, pages[0].request, sort);
    expect(pages.flatMap(({ traces }) => traces)).toEqual(expected);
    expect((await page(query, { sort, limit: 100 })).traces).toEqual(expected);
    const scanned = pages.reduce((sum, { scannedSpans }) => sum + scannedSpans, 0);
    // Unless more were waiting than a continuation carries.
    if (query !== 'each=true' || sort === 'newest') expect(scanned).toBe(BLOCKS * 256);
  },
);

it('looks again for the sort keys that it had to drop', { tags: ['slow'] }, async () => {
  const { traces, request } = await page('trace.duration=1us', { sort: 'slowest', limit: 3 });
  const brief = spans.filter((span) => span.endTimeNs - span.startTimeNs === 1000n);
  expect(traces).toEqual(summariesOf(brief, request, 'slowest').slice(0, 3));
});

it('completes the keys of a service that has long been quiet', () => {
  expect(reader.tagTexts({ prefix: '', limit: 9 })).toEqual({
    texts: ['each', 'shy', 'third'],
    isComplete: false,
  });
});

it('skips a damaged block, and says so', async () => {
  expect(await page('service=quiet')).toMatchObject({ traces: { length: 1 }, sawDamage: false });
  const database = new Database(segmentPath(dataFolder, 1));
  database.exec('UPDATE block_data SET checksum = 0 WHERE id = 1');
  database.close();
  // This reader has the block open still, as it was.
  expect(await page('service=quiet')).toMatchObject({ traces: { length: 1 }, sawDamage: false });
  reader.close();
  reader = new FolderReader(dataFolder, () => {});
  expect(await page('service=quiet')).toMatchObject({ traces: [], sawDamage: true });
});
