import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterEach, expect, it, vi } from 'vitest';
import { cleanUp, temporaryFolder } from '../../test/support/spanline';
import { makeSpan } from '../../test/support/spans';
import { describeStoreContract } from '../../test/support/store-contract';
import type { ReadOptions } from '../store';
import { archivePath } from './archive-file';
import { listSegments, segmentPath, segmentsFolder } from './segment/file';
import { openSqliteReader } from './sqlite-reader';
import { openSqliteWriter } from './sqlite-writer';

const closers: (() => Promise<void>)[] = [];
afterEach(async () => {
  for (const close of closers.splice(0)) await close();
  await cleanUp();
});

async function open(limits = {}, dataFolder = temporaryFolder()) {
  const writer = await openSqliteWriter({ dataFolder, ...limits });
  const reader = await openSqliteReader(dataFolder);
  const close = async () => {
    await reader.close();
    await writer.close();
  };
  closers.push(close);
  const reopen = () => close().then(() => open(limits, dataFolder));
  const expire = async () => {
    await close();
    rmSync(segmentsFolder(dataFolder), { recursive: true });
    return open(limits, dataFolder);
  };
  return { writer, reader, dataFolder, close, reopen, expire };
}

function query(path: string, sql: string) {
  const database = new Database(path);
  try {
    const statement = database.prepare(sql);
    return statement.reader ? statement.pluck().all() : statement.run();
  } finally {
    database.close();
  }
}

describeStoreContract('SQLite', () => open());
describeStoreContract('SQLite in small segments', () => open({ maxSegmentBytes: 64 * 1024 }));

it.each([{ maxSegmentBytes: 1 }, { maxSegmentAgeMs: 0 }])(
  'rolls segments at %j',
  async (limits) => {
    const { writer, dataFolder } = await open(limits);
    for (let write = 0; write < 3; write++) await writer.write([makeSpan()]);
    expect(listSegments(dataFolder)).toEqual([1, 2, 3]);
  },
);

it('reads more segments than it keeps open', async () => {
  const { writer, reader } = await open({ maxSegmentBytes: 1 });
  const { traceId } = makeSpan();
  for (let write = 0; write < 131; write++) await writer.write([makeSpan({ traceId })]);
  expect((await reader.traces([traceId]))[0]).toHaveLength(131);
});

it('merges a trickle of small writes into full blocks', async () => {
  const { writer, dataFolder, close } = await open();
  for (let write = 0; write < 70; write++)
    await writer.write(Array.from({ length: 16 }, () => makeSpan()));
  await close();
  const path = segmentPath(dataFolder, 1);
  expect(query(path, 'SELECT span_count FROM block_data')).toEqual([512, 512]);
  expect(query(path, 'SELECT sum(span_count) FROM tail')).toEqual([96]);
});

it('shows each span once to a reader while the writer merges the tail', async () => {
  const { writer, reader } = await open();
  const { traceId } = makeSpan();
  let committed = 0;
  const writing = (async () => {
    for (; committed < 1500; committed += 10) {
      await writer.write(Array.from({ length: 10 }, () => makeSpan({ traceId })));
    }
  })();
  do {
    const atLeast = committed;
    const [spans] = await reader.traces([traceId]);
    expect(spans.length).toBeGreaterThanOrEqual(atLeast);
    expect(new Set(spans.map((span) => span.spanId)).size).toBe(spans.length);
  } while (committed < 1500);
  await writing;
});

it('refuses a newer format, and changes nothing', async () => {
  const { writer, dataFolder, close } = await open();
  await writer.write([makeSpan()]);
  await close();
  query(segmentPath(dataFolder, 1), 'PRAGMA user_version = 99');
  const refusal = /has format 99, and this Spanline reads up to format 2\. Upgrade/;
  await expect(openSqliteWriter({ dataFolder })).rejects.toThrow(refusal);
  await expect(openSqliteReader(dataFolder)).rejects.toThrow(refusal);
  expect(listSegments(dataFolder)).toEqual([1]);
});

it('refuses a second writer until the first has closed', async () => {
  const { dataFolder, close } = await open();
  await expect(openSqliteWriter({ dataFolder })).rejects.toThrow(/Another Spanline is writing/);
  await close();
  await (await openSqliteWriter({ dataFolder })).close();
});

it('starts over a segment that was half made when the process died', async () => {
  const { writer, reader, dataFolder } = await open();
  writeFileSync(`${segmentPath(dataFolder, 1)}.new`, 'half a file');
  await writer.write([makeSpan()]);
  expect(await reader.services()).toEqual(['shop']);
  expect(readdirSync(join(dataFolder, 'segments')).filter((name) => name.includes('.new'))).toEqual(
    [],
  );
});

it('scans on past a segment that is deleted meanwhile', async () => {
  const { writer, reader, dataFolder } = await open({ maxSegmentBytes: 1 });
  const spans = [makeSpan(), makeSpan(), makeSpan()];
  for (const span of spans) await writer.write([span]);
  const scanned = [];
  for await (const page of reader.scanSpans()) {
    scanned.push(...page);
    rmSync(segmentPath(dataFolder, 2), { force: true });
  }
  // For as long as it has the file open, it may still give the deleted span.
  expect(scanned.filter(({ spanId }) => spanId !== spans[1].spanId)).toEqual([spans[0], spans[2]]);
});

it('lets several readers make the archive and add the same traces at once', async () => {
  const store = await open();
  const readers = await Promise.all([1, 2, 3].map(() => openSqliteReader(store.dataFolder)));
  const spans = Array.from({ length: 10 }, () => makeSpan());
  await store.writer.write(spans);
  await Promise.all(readers.flatMap((each) => spans.map(({ traceId }) => each.archive(traceId))));
  for (const each of readers) await each.close();
  const { reader } = await store.expire();
  expect((await reader.traces(spans.map(({ traceId }) => traceId))).flat()).toEqual(spans);
});

it('takes up an archive that was half made when the process died', async () => {
  const { writer, reader, dataFolder } = await open();
  writeFileSync(archivePath(dataFolder), '');
  const span = makeSpan();
  await writer.write([span]);
  expect(await reader.traces([span.traceId])).toEqual([[span]]);
  expect(await reader.archive(span.traceId)).toBe(true);
  expect(query(archivePath(dataFolder), 'SELECT span_count FROM blocks')).toEqual([1]);
});

it('refuses an archive of a newer format, and skips a file that is no archive', async () => {
  const { writer, reader, dataFolder, close } = await open();
  const span = makeSpan();
  await writer.write([span]);
  await reader.archive(span.traceId);
  await close();
  query(archivePath(dataFolder), 'PRAGMA user_version = 99');
  await expect(openSqliteReader(dataFolder)).rejects.toThrow(/archive.sqlite has format 99/);
  writeFileSync(archivePath(dataFolder), 'some other file');
  const later = await openSqliteReader(dataFolder);
  expect(await later.traces([span.traceId]).finally(() => later.close())).toEqual([[span]]);
});

it('reports a damaged block to every read that may lack its spans', async () => {
  const { writer, reader, dataFolder } = await open();
  const span = makeSpan();
  await writer.write([span]);
  const search = { where: { type: 'all', of: [] }, fromUs: 0, toUs: 2 ** 53, limit: 5 } as const;
  const reads = (options: ReadOptions) => [
    reader.services(options),
    reader.operations('shop', options),
    reader.traces([span.traceId], options),
    reader.search(search, options),
    reader.searchPage({ ...search, sort: 'newest' }, options),
    reader.summary(span.traceId, 'newest', options),
    reader.tagKeys({ prefix: '', limit: 5 }, options),
    reader.tagValues({ key: 'a', prefix: '', limit: 5 }, options),
    reader.position(options),
  ];
  const onDamage = vi.fn();
  await Promise.all(reads({ onDamage }));
  expect(onDamage).not.toHaveBeenCalled();
  query(segmentPath(dataFolder, 1), 'UPDATE tail SET checksum = checksum + 1');
  const { length } = await Promise.all(reads({ onDamage }));
  expect(onDamage).toHaveBeenCalledTimes(length);
});

it('keeps spans from far times out of the blocks of the present', async () => {
  const { writer, dataFolder, close } = await open();
  const times = [1e6, Date.parse('2200-01-01') * 1000];
  for (let write = 0; write < 6; write++) {
    await writer.write(
      Array.from({ length: write < 3 ? 600 : 200 }, (_, at) =>
        makeSpan({ startUs: times[at % 100] }),
      ),
    );
  }
  await close();
  const widths = query(
    segmentPath(dataFolder, 1),
    'SELECT max_start_us - min_start_us FROM blocks',
  ) as number[];
  expect([widths.length > 4, Math.max(...widths) < 3600e6]).toEqual([true, true]);
});
