import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { markDamaged } from '../../store/sqlite/segment/damage';
import { listSegments, segmentPath, segmentsFolder } from '../../store/sqlite/segment/file';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { bulkySpans, folderBytes, hasTrace } from '../support/stored-spans';

afterAll(cleanUp);

const MIB = 1 << 20;

/** Starts servers on one data folder that, as on Windows, cannot delete or rename an open file. */
function asOnWindows() {
  const [data, file] = [temporaryFolder(), join(temporaryFolder(), 'held')];
  const hold = (...paths: string[]): void => writeFileSync(file, paths.join('\n'));
  hold();
  const preload = JSON.stringify(join(__dirname, '../support/lock-open-files.cjs'));
  const env = { NODE_OPTIONS: `--require ${preload}`, TEST_HELD_FILES: file };
  const start = (...words: string[]) =>
    Spanline.start(['serve', '--data', data, ...words], { env });
  return { data, hold, start };
}

it('takes every write and returns under --max-disk, while queries keep the segments open', async () => {
  const { data, start } = asOnWindows();
  const server = await start('--max-disk', '8MB');
  const firsts = [];
  for (let round = 0; round < 50; round++) {
    const batch = bulkySpans(300, 1000);
    firsts.push(batch[0]);
    expect((await postSpans(server, batch)).status).toBe(200);
    await Promise.all([1, 2, 3].map(() => hasTrace(server, batch[0])));
  }
  await expect.poll(() => folderBytes(data)).toBeLessThanOrEqual(8 * MIB);
  expect(folderBytes(data)).toBeGreaterThan(4 * MIB);
  expect([await hasTrace(server, firsts[0]), await hasTrace(server, firsts[40])]).toEqual([
    false,
    true,
  ]);
});

it('expires a segment that is queried all the time', async () => {
  const { data, start } = asOnWindows();
  const server = await start('--retention', '2s');
  const span = makeSpan();
  await postSpans(server, [span]);
  await expect
    .poll(async () => [await hasTrace(server, span), existsSync(segmentPath(data, 1))])
    .toEqual([false, false]);
});

it('hides a segment that another program holds, and deletes it later, also after a restart', async () => {
  const { data, hold, start } = asOnWindows();
  hold(segmentPath(data, 1));
  const first = await start('--retention', '1s');
  const [old, fresh] = [makeSpan(), makeSpan()];
  await postSpans(first, [old]);
  await expect.poll(() => hasTrace(first, old)).toBe(false);
  await first.stop();
  const second = await start('--retention', '20s');
  await postSpans(second, [fresh]);
  expect([await hasTrace(second, old), await hasTrace(second, fresh)]).toEqual([false, true]);
  expect(existsSync(segmentPath(data, 1))).toBe(true);
  hold();
  await expect.poll(() => readdirSync(segmentsFolder(data)).join()).not.toContain('01.sqlite');
});

it('quarantines a damaged segment that a reader has open, and takes writes meanwhile', async () => {
  const { data, hold, start } = asOnWindows();
  const server = await start('--retention', '20s');
  const [old, fresh] = [makeSpan(), makeSpan()];
  await postSpans(server, [old]);
  await hasTrace(server, old);
  hold(segmentPath(data, 1));
  markDamaged(segmentPath(data, 1));
  await expect.poll(() => server.stderr).toContain('Cannot quarantine');
  expect((await postSpans(server, [fresh])).status).toBe(200);
  hold();
  await expect
    .poll(async () => [await hasTrace(server, fresh), listSegments(data)])
    .toEqual([true, [2]]);
  expect(readdirSync(join(data, 'damaged'))).not.toEqual([]);
});
