import { rmSync } from 'node:fs';
import { afterEach, describe, expect, it } from 'vitest';
import { type Span, SpanKind } from '../../proto/span';
import { ANY_SPAN } from '../../query-language/evaluate';
import { parseQuery } from '../../query-language/parse';
import { cleanUp, temporaryFolder } from '../../test/support/spanline';
import { makeSpan } from '../../test/support/spans';
import { describeStoreContract, genericReaderOf } from '../../test/support/store-contract';
import { describeCharts, describeEqualCharts } from '../../test/support/store-contract-charts';
import { randomSpans, summariesOf } from '../../test/support/store-contract-oracle';
import { MemoryStore } from '../memory-store';
import { segmentsFolder } from '../sqlite/segment/file';
import { openSqliteBackend } from '../sqlite/sqlite-reader';
import { openSqliteWriter } from '../sqlite/sqlite-writer';
import { createTraceReader } from './trace-reader';

const closers: (() => Promise<void>)[] = [];
afterEach(async () => {
  for (const close of closers.splice(0)) await close();
  await cleanUp();
});

async function open(dataFolder = temporaryFolder()) {
  const writer = await openSqliteWriter({ dataFolder });
  const backend = await openSqliteBackend(dataFolder);
  const reader = genericReaderOf(backend);
  const close = () => reader.close().then(() => writer.close());
  closers.push(close);
  const reopen = () => close().then(() => open(dataFolder));
  const expire = async () => {
    await close();
    rmSync(segmentsFolder(dataFolder), { recursive: true });
    return open(dataFolder);
  };
  return { writer, reader, fastReader: createTraceReader(backend), reopen, expire };
}

describeStoreContract('SQLite without its capabilities', () => open());
describe('the charts of SQLite without its capabilities', () => {
  describeCharts(() => open());
  describeEqualCharts(() => open());
});

function openMemory(): MemoryStore {
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: Number.POSITIVE_INFINITY });
  closers.push(() => store.close());
  return store;
}

/** A core that narrows by nothing but the snapshot, which is the least that the contract asks. */
async function naiveReader(spans: Span[]) {
  const store = openMemory();
  const candidates = store.candidates.bind(store);
  store.candidates = (query) => candidates({ ...query, ...ANY_SPAN, since: undefined });
  await store.write(spans);
  return { store, reader: createTraceReader({ core: store, capabilities: {} }) };
}

it('gives the right answers from a core that ignores the filter and has no archive', async () => {
  const spans = randomSpans(400, 1);
  const { store, reader } = await naiveReader(spans);
  const where = parseQuery('kind=server');
  const request = { where, fromUs: 10, toUs: 30, sort: 'slowest', limit: 500 } as const;
  const { traces } = await reader.searchPage(request);
  expect(traces).toEqual(summariesOf(spans, request, 'slowest'));
  expect(traces.length).toBeGreaterThan(5);

  const from = await reader.position();
  const late = makeSpan({ kind: SpanKind.server });
  await store.write([late, makeSpan()]);
  expect(
    await reader.newMatches({ where, from, to: await reader.position(), limit: 9 }),
  ).toMatchObject({
    traces: [{ traceId: late.traceId }],
    skipped: false,
  });
  await expect(reader.archive(late.traceId)).rejects.toThrow('no archive');
  expect(await reader.listArchived({ limit: 9 })).toEqual([]);
});

it('suggests the tags of a service that newer spans have pushed out of the sample', async () => {
  const store = openMemory();
  await store.write([makeSpan({ service: 'quiet', startUs: 1, tags: { shy: 'yes' } })]);
  await store.write(Array.from({ length: 25_000 }, () => makeSpan()));
  expect(await store.reader().tagKeys({ prefix: '', limit: 9 })).toEqual({
    texts: ['shy'],
    isComplete: false,
  });
});
