import { cpSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { SpanKind } from '../../../proto/span';
import { closeFolders, closers, folderOpener } from '../../../test/support/rollup-folder';
import { temporaryFolder } from '../../../test/support/spanline';
import { makeSpan } from '../../../test/support/spans';
import {
  callsIn,
  chartOf,
  childOf,
  DAY,
  describeCharts,
  describeUnstoredCounts,
  expectChartsOf,
  linkTo,
  spansIn,
  writeRandomDay,
} from '../../../test/support/store-contract-charts';
import { describeDeployments } from '../../../test/support/store-contract-deployments';
import { describeGraph } from '../../../test/support/store-contract-graph';
import { backUp } from '../backup';
import { segmentSize } from '../retention';
import { removeSegment } from '../segment/damage';
import { segmentsFolder } from '../segment/file';
import { openSqliteReader } from '../sqlite-reader';
import { openSqliteWriter } from '../sqlite-writer';
import { rollupsPath } from './file';
import { RollupWriter } from './writer';

afterEach(closeFolders);

const open = folderOpener(rollupsPath);

const filler = (count: number) =>
  Array.from({ length: count }, () => makeSpan({ service: 'filler' }));

function change(path: string, sql: string) {
  const database = new Database(path);
  database.exec(sql);
  database.close();
}

describe('the contract', () => {
  describeCharts(() => open({ maxSegmentBytes: 64 * 1024 }));
  describeUnstoredCounts(() => open({ maxSegmentBytes: 64 * 1024 }));
  describeGraph(() => open());
  describeDeployments(() => open());
});

it('gives the same from summed intervals, also after a late span has come', async () => {
  let store = await open();
  const spans = await writeRandomDay(store.writer);
  let summed = 0;
  store = await store.reopen(() => {
    const file = new RollupWriter(store.path, 2 ** 30);
    while (file.sumOne(Date.now() + 60_000)) summed++;
    file.close();
  });
  expect(summed).toBeGreaterThan(100);
  await expectChartsOf(spans, store.reader);
  const late = makeSpan({ service: 'a', startUs: (DAY + 400) * MINUTE_US });
  await store.writer.write([late]);
  await expectChartsOf([...spans, late], store.reader);
});

it.each([
  ['a block', 600, false],
  ['the tail', 0, false],
  ['a block, after a restart', 600, true],
])('finds in %s a parent that it no longer remembers', async (_, beside, restarts) => {
  let store = await open({ rememberedSpans: 1024 });
  const parent = makeSpan({ service: 'a', kind: SpanKind.producer });
  await store.writer.write([parent, ...filler(beside)]);
  await store.writer.write(filler(4000));
  if (restarts) store = await store.reopen();
  const child = childOf(parent, {
    service: 'b',
    kind: SpanKind.consumer,
    startUs: Date.now() * 1000 + 6e7,
  });
  await store.writer.write([child]);
  await expect.poll(() => callsIn(store.reader)).toEqual({ 'a → b': 1 });
  store = await store.reopen();
  await store.writer.write([child, childOf(child, { service: 'c' })]);
  await expect.poll(() => callsIn(store.reader)).toEqual({ 'a → b': 1, 'b → c': 1 });
});

it.each([false, true])(
  'finds a linked producer that it no longer remembers (restart: %s)',
  async (restarts) => {
    let store = await open({ rememberedSpans: 1024 });
    const producer = makeSpan({ service: 'a', kind: SpanKind.producer });
    await store.writer.write([producer, ...filler(600)]);
    await store.writer.write(filler(4000));
    if (restarts) store = await store.reopen();
    await store.writer.write([
      makeSpan({ service: 'b', kind: SpanKind.consumer, links: [linkTo(producer)] }),
    ]);
    await expect.poll(() => callsIn(store.reader)).toEqual({ 'a → b': 1 });
  },
);

it('keeps a child that waits for its parent longer than other spans', async () => {
  const { writer, reader } = await open({ rememberedSpans: 1024 });
  const parent = makeSpan({ service: 'a' });
  for (const spans of [[childOf(parent, { service: 'b' })], filler(4000), [parent]])
    await writer.write(spans);
  await expect.poll(() => callsIn(reader)).toEqual({ 'a → b': 1 });
});

it('counts what came after the last save, once, though the tail has become a block', async () => {
  let store = await open();
  const parent = makeSpan({ service: 'a' });
  await store.writer.write(filler(600));
  await store.writer.write([parent, childOf(parent, { service: 'b' })]);
  const earlier = `${temporaryFolder()}/rollups.sqlite`;
  store = await store.reopen(() => cpSync(store.path, earlier));
  await store.writer.write([childOf(parent, { service: 'b' }), ...filler(600)]);
  for (let write = 0; write < 6; write++) await store.writer.write(filler(100));
  await store.writer.write([childOf(parent, { service: 'c' })]);
  store = await store.reopen(() => {
    removeSegment(store.path);
    cpSync(earlier, store.path);
  });
  await expect.poll(() => spansIn(store.reader)).toEqual({ filler: 1800, a: 1, b: 2, c: 1 });
  expect(await callsIn(store.reader)).toEqual({ 'a → b': 2, 'a → c': 1 });
});

it.each([
  ['gone', (path: string) => removeSegment(path), 0],
  ['no database', (path: string) => writeFileSync(path, 'x'.repeat(9000)), 1],
  ['full of broken cells', (path: string) => change(path, "UPDATE counts SET cells = x'05'"), 1],
])('recounts the stored spans when its file is %s', async (_, corrupt, reports) => {
  let store = await open({ maxSegmentBytes: 1, retentionMs: 16_000 });
  const parent = makeSpan({ service: 'a' });
  await store.writer.write([childOf(parent, { service: 'b' }), ...filler(600)]);
  await store.writer.write([parent]);
  store = await store.reopen(() => corrupt(store.path));
  await expect.poll(() => callsIn(store.reader)).toEqual({ 'a → b': 1 });
  expect(store.events.filter(({ part }) => part === 'rollups')).toHaveLength(reports);
});

it('reports damage to graph and chart reads until damaged rollups are rebuilt', async () => {
  const store = await open();
  await store.writer.write(filler(3));
  await store.close();
  writeFileSync(store.path, 'x'.repeat(9000));
  // It discards the file at its first sweep, and would rebuild it at its second.
  await (await openSqliteWriter({ dataFolder: store.dataFolder })).close();
  const reader = await openSqliteReader(store.dataFolder);
  closers.push(() => reader.close());
  const damageReports = async (): Promise<number> => {
    const onDamage = vi.fn();
    await reader.graph({ fromMinute: 0, toMinute: 1 }, { onDamage });
    await reader.chart(chartOf({}), { onDamage });
    return onDamage.mock.calls.length;
  };
  expect(await damageReports()).toBe(2);
  await open({}, store.dataFolder);
  await expect.poll(damageReports).toBe(0);
  expect(await spansIn(reader)).toEqual({ filler: 3 });
});

it('goes on counting when the segments have been taken away', async () => {
  let store = await open({ maxSegmentBytes: 1 });
  for (let write = 0; write < 3; write++) await store.writer.write(filler(600));
  store = await store.reopen(() => rmSync(segmentsFolder(store.dataFolder), { recursive: true }));
  await store.writer.write(filler(600));
  await expect.poll(() => spansIn(store.reader)).toEqual({ filler: 2400 });
});

it('refuses a newer format', async () => {
  const store = await open();
  await expect(store.reopen(() => change(store.path, 'PRAGMA user_version = 3'))).rejects.toThrow(
    /has format 3/,
  );
});

it('forgets what arrived before the retention', async () => {
  const { writer, reader } = await open({ retentionMs: 1000 });
  await writer.write([makeSpan({ startUs: 5 })]);
  await expect.poll(() => spansIn(reader)).toEqual({ shop: 1 });
  await expect.poll(() => spansIn(reader)).toEqual({});
});

it('stays within an eighth of the disk bound, and keeps the latest', async () => {
  const { writer, reader, path, close } = await open({ maxDiskBytes: 4 << 20 });
  for (let write = 0; write < 20; write++) {
    const sketch = (index: number) => ({
      name: `${write} ${index}`.repeat(30),
      startUs: (DAY + write) * MINUTE_US,
    });
    await writer.write(Array.from({ length: 400 }, (_, index) => makeSpan(sketch(index))));
  }
  const callsOfLast = async () =>
    (await reader.chart(chartOf({ firstEnd: DAY + 20, windowMinutes: 1 }))).series[0]?.total.calls;
  await expect.poll(callsOfLast).toBe(400);
  await close();
  expect(segmentSize(path)).toBeLessThanOrEqual(512 << 10);
});

it('counts operations past the bound as others, and loses no span', async () => {
  const { writer, reader } = await open();
  await writer.write(
    Array.from({ length: 1500 }, (_, index) => makeSpan({ name: `GET /${index}`, startUs: 7 })),
  );
  await expect.poll(() => spansIn(reader)).toEqual({ shop: 1500 });
  const { series, seriesLeftOut } = await reader.chart(
    chartOf({ byOperation: true, maxSeries: 1 }),
  );
  expect([series[0].operation, series[0].total.calls, seriesLeftOut]).toEqual([
    '(others)',
    250,
    1250,
  ]);
});

it('is part of a backup, with what was counted but not stored', async () => {
  const { writer, reader, dataFolder } = await open();
  await writer.write(filler(3));
  await writer.count(filler(4));
  await expect.poll(() => spansIn(reader)).toEqual({ filler: 7 });
  const copy = temporaryFolder();
  await backUp(dataFolder, copy);
  expect(existsSync(`${rollupsPath(copy)}-wal`)).toBe(false);
  const restored = await open({}, copy);
  await restored.writer.write(filler(1));
  await expect.poll(() => spansIn(restored.reader)).toEqual({ filler: 8 });
});
