import { cpSync, existsSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import fc from 'fast-check';
import { afterEach, describe, expect, it } from 'vitest';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { DecodeError } from '../../../proto/decode-error';
import { SpanKind, StatusCode } from '../../../proto/span';
import { groupTraffic, shuffledWithCopies, thrown } from '../../../test/support/group-traffic';
import { closeFolders, folderOpener } from '../../../test/support/rollup-folder';
import { temporaryFolder } from '../../../test/support/spanline';
import { makeSpan } from '../../../test/support/spans';
import { childOf, DAY } from '../../../test/support/store-contract-charts';
import {
  describeGroups,
  errorsIn,
  expectGroupsOf,
  groupQuery,
} from '../../../test/support/store-contract-groups';
import { COUNTERS, GROUP_PARTS, GroupPart, NO_CALLER, Tally } from '../../groups/cells';
import { MAX_SERVICE_NAMES } from '../../groups/group-names';
import { backUp } from '../backup';
import { removeSegment } from '../segment/damage';
import { groupsPath } from './file';
import { CellTotals, OTHERS_ID, readGroupCells } from './packed-cells';
import { GroupFileReader } from './reader';
import { GroupWriter } from './writer';

afterEach(closeFolders);

const open = folderOpener(groupsPath);

describe('the contract', () => describeGroups(() => open({ maxSegmentBytes: 64 * 1024 })));

it('gives the same across restarts, from summed intervals, and after counting all again', async () => {
  let store = await open();
  const traffic = groupTraffic(3, DAY, 480, 100);
  for (const spans = shuffledWithCopies(traffic.spans, 4); spans.length > 0; ) {
    await store.writer.write(spans.splice(0, 450));
    store = await store.reopen(() => {
      const file = new GroupWriter(store.path, 2 ** 30);
      expect(file.sumOne(Date.now() + 60_000)).toBe(true);
      while (file.sumOne(Date.now() + 60_000));
      file.close();
    });
  }
  await expectGroupsOf(traffic, store.reader);
  store = await store.reopen(() => removeSegment(store.path));
  await expectGroupsOf(traffic, store.reader);
}, 60_000);

it('counts what came after the last save once', async () => {
  let store = await open();
  const call = makeSpan({ name: 'call', kind: SpanKind.client, statusCode: StatusCode.error });
  await store.writer.write([call, makeSpan(thrown('Early', 'x'))]);
  const earlier = `${temporaryFolder()}/groups.sqlite`;
  store = await store.reopen(() => cpSync(store.path, earlier));
  await store.writer.write([childOf(call, { service: 'b', ...thrown('Late', 'x') })]);
  await store.writer.write(Array.from({ length: 600 }, () => makeSpan()));
  store = await store.reopen(() => {
    removeSegment(store.path);
    cpSync(earlier, store.path);
  });
  await expect
    .poll(() => errorsIn(store.reader))
    .toEqual({ 'shop work: Early: x': 1, 'b work: Late: x': 1 });
});

it('says that it is behind while stored spans are uncounted, and not once they are', async () => {
  const store = await open();
  await store.writer.write([makeSpan()]);
  await store.close();
  removeSegment(store.path);
  const read = () => new GroupFileReader(store.dataFolder).errorGroups(groupQuery());
  expect(await read()).toMatchObject({ isBehind: true });
  await store.reopen();
  await expect.poll(read).not.toHaveProperty('isBehind');
});

it('rebuilds a damaged file, and puts the file into a backup', async () => {
  let store = await open();
  await store.writer.write([makeSpan(thrown('Kept', 'x'))]);
  store = await store.reopen(() => {
    removeSegment(store.path);
    writeFileSync(store.path, 'no database'.repeat(1000));
  });
  await expect.poll(() => store.events.map(({ type }: any) => type)).toContain('damaged');
  store = await store.reopen();
  await expect.poll(() => errorsIn(store.reader)).toEqual({ 'shop work: Kept: x': 1 });
  const copy = temporaryFolder();
  await backUp(store.dataFolder, copy);
  expect(existsSync(groupsPath(copy))).toBe(true);
});

it('bounds the groups of a service, and still counts each failure and the other services', async () => {
  const { writer, reader } = await open();
  const startUs = DAY * MINUTE_US;
  const failing = (name: string, service = 'shop') =>
    makeSpan({ service, name, startUs, statusCode: StatusCode.error });
  await writer.write(Array.from({ length: MAX_SERVICE_NAMES + 40 }, (_, at) => failing(`${at}`)));
  await writer.write([failing('rare', 'b')]);
  await expect
    .poll(() => reader.errorGroups(groupQuery()))
    .toMatchObject({
      groupCount: MAX_SERVICE_NAMES + 1,
      failureCount: MAX_SERVICE_NAMES + 41,
      failuresInOthers: 40,
    });
});

it('deletes a name with the last counts that have it, and not before', async () => {
  const dataFolder = temporaryFolder();
  const file = new GroupWriter(groupsPath(dataFolder), 2 ** 30);
  const HOUR_MS = 3_600_000;
  const save = (text: string, minute: number, nowMs: number) => {
    const tally = Object.assign(new Tally(), { calls: 1 });
    const subject = { service: 'a', environment: '', version: '', origin: '', text };
    const cells = [{ minute, subject, caller: NO_CALLER, tally }];
    const progress = { segment: 0, block: 0, tailFingerprints: [] };
    file.save([{ part: GroupPart.Statements, minute, cells }], progress, nowMs);
  };
  save('gone', DAY, HOUR_MS);
  save('early', DAY + 1, HOUR_MS);
  save('late', DAY + 1, 5 * HOUR_MS);
  file.deleteExpired(6 * HOUR_MS, 2 * HOUR_MS);
  file.close();
  const { groups } = await new GroupFileReader(dataFolder).statementGroups(groupQuery());
  expect(groups.map(({ statement }) => statement).sort()).toEqual(['early', 'late']);
  const database = new Database(groupsPath(dataFolder), { readonly: true });
  expect(database.prepare('SELECT count(*) FROM names').pluck().get()).toBe(2);
  database.close();
});

describe('packed cells', () => {
  const unpacked = (bytes: Uint8Array, part: GroupPart) => {
    const cells: [number, number, Tally][] = [];
    readGroupCells(bytes, part, DAY, (...cell) => cells.push(cell));
    return cells;
  };

  it('read back as they were written', () => {
    const count = fc.oneof(
      fc.integer({ min: -3, max: 3 }),
      fc.integer({ min: -(2 ** 49), max: 2 ** 49 }),
    );
    const counters = fc.record(Object.fromEntries(COUNTERS.map((name) => [name, count])));
    const times = fc.tuple(fc.nat(MINUTE_US), fc.nat(MINUTE_US));
    fc.assert(
      fc.property(fc.nat(), counters, times, (subject, figures, [afterUs, forUs]) => {
        const firstUs = DAY * MINUTE_US + afterUs;
        const error = { firstUs, lastUs: firstUs + forUs, example: 'ab'.repeat(16) };
        const tally = Object.assign(new Tally(), figures, error, { calls: figures.calls || 1 });
        const totals = new CellTotals(GroupPart.Errors, DAY);
        totals.add(subject, 0, tally);
        expect(unpacked(totals.pack(), GroupPart.Errors)).toEqual([[subject, 0, tally]]);
      }),
    );
  });

  it('keep the total when the quietest become others', () => {
    const totals = new CellTotals(GroupPart.StatementCallers, DAY, 10);
    for (let id = 2; id <= 41; id++) totals.add(id, id, Object.assign(new Tally(), { calls: id }));
    const cells = unpacked(totals.pack(), GroupPart.StatementCallers);
    expect(cells.map(([subject]) => subject)).toEqual([OTHERS_ID, 37, 38, 39, 40, 41]);
    expect(cells.reduce((sum, [, , { calls }]) => sum + calls, 0)).toBe(860);
  });

  it('give cells or a DecodeError for any bytes', () => {
    fc.assert(
      fc.property(fc.uint8Array(), fc.constantFrom(...GROUP_PARTS), (bytes, part) => {
        try {
          expect(unpacked(Buffer.from(bytes), part).length).toBeLessThanOrEqual(bytes.length);
        } catch (error) {
          expect(error).toBeInstanceOf(DecodeError);
        }
      }),
    );
  });
});
