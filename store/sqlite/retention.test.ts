import fs, { renameSync, rmSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { fakeClocks } from '../../test/support/fake-clocks';
import { cleanUp, temporaryFolder } from '../../test/support/spanline';
import { makeSpan } from '../../test/support/spans';
import { bulkySpans } from '../../test/support/stored-spans';
import type { StoreEvent } from '../store';
import { packBlocks } from './block/pack';
import { FolderReader } from './folder-reader';
import { FolderWriter } from './folder-writer';
import { rollupsPath } from './rollups/file';
import { segmentPath } from './segment/file';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const YEAR_MS = 365 * DAY_MS;

let clocks: ReturnType<typeof fakeClocks>;
let dataFolder: string;
let writer: FolderWriter;
let events: StoreEvent[];

function start(maxDiskBytes = 2 ** 30): void {
  const limits = { retentionMs: 7 * DAY_MS, maxDiskBytes, rememberedSpans: 1024 };
  const segments = {
    maxSegmentBytes: maxDiskBytes / 16,
    maxSegmentAgeMs: 6 * HOUR_MS,
    sync: false,
  };
  writer = new FolderWriter({ dataFolder, ...limits, ...segments }, (event) => events.push(event));
}

function restart(meanwhile: () => void): void {
  writer.close();
  meanwhile();
  start();
}

function write(service: string): void {
  writer.append(packBlocks([makeSpan({ service })]));
}

/** The services that still have spans after so many more days of running. */
function keptAfter(days: number): string[] {
  clocks.run(days * DAY_MS);
  writer.sweep();
  const reader = new FolderReader(dataFolder, () => {});
  const services = reader.services();
  reader.close();
  return services;
}

beforeEach(() => {
  clocks = fakeClocks();
  events = [];
  dataFolder = temporaryFolder();
  start();
  write('first');
  clocks.run(DAY_MS);
  write('second');
});
afterEach(() => {
  writer.close();
  return cleanUp();
});

function expectUsualExpiry(): void {
  expect([keptAfter(5.9), keptAfter(0.2), keptAfter(1)]).toEqual([
    ['first', 'second'],
    ['second'],
    [],
  ]);
}

it.each([YEAR_MS, -YEAR_MS])('expires on time when the clock jumps by %i ms', (ms) => {
  clocks.jump(ms);
  expectUsualExpiry();
});

it.each([YEAR_MS, -YEAR_MS])('expires on time what came during a jump by %i ms and back', (ms) => {
  clocks.jump(ms);
  write('second');
  writer.sweep();
  clocks.jump(-ms);
  restart(() => {});
  expectUsualExpiry();
});

it.each([YEAR_MS, -YEAR_MS])('expires on time after a start with a clock wrong by %i ms', (ms) => {
  restart(() => clocks.jump(ms));
  expectUsualExpiry();
});

it.each([YEAR_MS, -YEAR_MS])('expires on time the counts made during a jump by %i ms', (ms) => {
  const isCounted = (): boolean => {
    const database = new Database(rollupsPath(dataFolder), { readonly: true });
    const row = database.prepare("SELECT 1 FROM counts WHERE service = 'third'").get();
    database.close();
    return row !== undefined;
  };
  clocks.jump(ms);
  write('third');
  clocks.jump(-ms);
  keptAfter(6.9);
  expect(isCounted()).toBe(true);
  keptAfter(0.2);
  expect(isCounted()).toBe(false);
  expect(events).toContainEqual(
    expect.objectContaining({ type: 'counts deleted', cause: 'retention' }),
  );
});

it('reports at a start only the time that it could not confirm', () => {
  restart(() => clocks.run(DAY_MS));
  restart(() => clocks.jump(YEAR_MS));
  expect(events.filter(({ type }) => type === 'time not counted')).toEqual([
    { type: 'time not counted', ms: YEAR_MS },
  ]);
});

it('counts the time that the machine was suspended', () => {
  clocks.suspend(6.5 * DAY_MS);
  expect(keptAfter(0)).toEqual(['second']);
});

it('counts the time that it was stopped while the machine ran', () => {
  restart(() => clocks.run(6.5 * DAY_MS));
  expect(keptAfter(0)).toEqual(['second']);
});

it('counts the time since the machine started again, but not the time that it was off', () => {
  restart(() => {
    clocks.powerOff(30 * DAY_MS);
    clocks.run(5 * DAY_MS);
  });
  expect([keptAfter(0.9), keptAfter(0.2)]).toEqual([['first', 'second'], ['second']]);
});

it('does not count the uptime of another machine that the folder has moved to', () => {
  restart(() => {
    clocks.run(YEAR_MS);
    clocks.jump(-YEAR_MS);
  });
  expectUsualExpiry();
});

it.each<[string, (path: string) => void]>([
  ['missing, as in a backup', (path) => rmSync(path)],
  ['cut short', (path) => writeFileSync(path, '{"folderMs":1')],
  ['something else', (path) => writeFileSync(path, 'null')],
])('goes on from the last arrival if its clock file is %s', (_, change) => {
  restart(() => {
    change(join(dataFolder, 'clock.state'));
    clocks.run(YEAR_MS);
  });
  expectUsualExpiry();
});

it("goes on from an earlier release's clock.json", () => {
  restart(() => {
    renameSync(join(dataFolder, 'clock.state'), join(dataFolder, 'clock.json'));
    clocks.run(YEAR_MS);
  });
  expect(keptAfter(0)).toEqual([]);
});

it('expires a segment that is stamped in the future with the one after it', () => {
  restart(() => {
    const database = new Database(segmentPath(dataFolder, 1));
    database.exec(`UPDATE segment SET written_until_ms = written_until_ms + ${YEAR_MS}`).close();
  });
  expect(keptAfter(4)).toEqual(['first', 'second']);
  restart(() => {});
  expect(keptAfter(3.1)).toEqual([]);
});

it('refuses writes only while files that stay undeletable take half of the limit', () => {
  writer.close();
  start(2 ** 21);
  const remove = fs.rmSync;
  const locked = vi.spyOn(fs, 'rmSync').mockImplementation((path, options) => {
    if (String(path).endsWith('.sqlite')) throw new Error('EBUSY');
    remove(path, options);
  });
  syncBuiltinESMExports();
  for (let round = 0; round < 12; round++) writer.append(packBlocks(bulkySpans(300, 1000)));
  clocks.run(60_000);
  expect(() => write('refused')).toThrow('Old segments cannot be deleted');
  locked.mockImplementation(remove);
  write('taken');
  expect(keptAfter(0)).toEqual(['shop', 'taken']);
});
