import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { afterAll, describe, expect, it } from 'vitest';
import { listSegments, segmentPath } from '../../store/sqlite/segment/file';
import { openSqliteWriter } from '../../store/sqlite/sqlite-writer';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { bulkySpans, folderBytes, hasTrace, storedSpans } from '../support/stored-spans';

afterAll(cleanUp);

const MIB = 1 << 20;
const archive = (server: Spanline, { traceId }) =>
  fetch(server.url(16686, `/api/archive/${traceId}`), { method: 'POST' });

it('stays under --max-disk by deleting the oldest, and keeps what is archived', async () => {
  const data = temporaryFolder();
  const server = await Spanline.start(['serve', '--data', data, '--max-disk', '8MB']);
  const [kept, oldest] = [makeSpan(), makeSpan()];
  await postSpans(server, [kept, oldest]);
  await archive(server, kept);
  let [most, batch] = [0, [oldest]];
  for (let round = 0; round < 150; round++) {
    batch = bulkySpans(round % 2 ? 300 : 20, 1000);
    expect((await postSpans(server, batch)).status).toBe(200);
    most = Math.max(most, folderBytes(data));
  }
  expect(most).toBeLessThanOrEqual(8 * MIB);
  expect(folderBytes(data)).toBeGreaterThan(4 * MIB);
  expect(await Promise.all([kept, oldest, batch[0]].map((span) => hasTrace(server, span)))).toEqual(
    [true, false, true],
  );
  expect(
    await server.metric(14268, 'spanline_store_segments_deleted_total{cause="max_disk"}'),
  ).toBeGreaterThan(0);

  await server.stop();
  await Spanline.start(['collector', '--data', data, '--max-disk', '2MB']);
  expect(folderBytes(data)).toBeLessThanOrEqual(2 * MIB);
});

it('deletes by arrival, whatever the times of the spans, and also while nothing is written', async () => {
  const data = temporaryFolder();
  const spans = [1e6, Date.now() * 1000, Date.parse('2200-01-01') * 1000].map((startUs) =>
    makeSpan({ startUs }),
  );
  const first = await Spanline.start(['serve', '--data', data, '--retention', '1h']);
  await postSpans(first, spans);
  await first.stop();
  const second = await Spanline.start(['serve', '--data', data, '--retention', '1h']);
  const found = async (window: string) =>
    (await second.api(`/api/traces?service=shop&${window}`)).data.map(({ traceID }) => traceID);
  expect([
    await found(''),
    await found('start=0&end=2000000'),
    await found('start=7000000000000000&end=8000000000000000'),
  ]).toEqual([1, 0, 2].map((at) => [spans[at].traceId]));

  const brief = await Spanline.start(['serve', '--retention', '1s']);
  for (const _ of ['once', 'again']) {
    expect((await postSpans(brief, spans)).status).toBe(200);
    await expect.poll(() => storedSpans(brief)).toEqual([]);
  }
});

it('acknowledges nothing into a file that someone has deleted', async () => {
  const data = temporaryFolder();
  const server = await Spanline.start(['serve', '--data', data]);
  await postSpans(server, [makeSpan()]);
  rmSync(segmentPath(data, 1));
  const later = makeSpan();
  expect([(await postSpans(server, [later])).status, await hasTrace(server, later)]).toEqual([
    200,
    true,
  ]);
  rmSync(join(data, 'segments'), { recursive: true });
  const refusal = await postSpans(server, [makeSpan()]);
  expect([refusal.status, await refusal.text()]).toEqual([
    503,
    expect.stringMatching(/has been removed/),
  ]);
});

describe('damage', () => {
  /** Three segments of one block each. */
  async function threeSegments() {
    const dataFolder = temporaryFolder();
    const writer = await openSqliteWriter({ dataFolder, maxSegmentBytes: 1 });
    const batches = [1, 2, 3].map(() => bulkySpans(300, 100));
    for (const batch of batches) await writer.write(batch);
    await writer.close();
    const served = (server: Spanline) =>
      Promise.all(batches.map(([span]) => hasTrace(server, span)));
    return { dataFolder, served, batches };
  }

  function overwrite(path: string, position: number, length: number) {
    const file = openSync(path, 'r+');
    writeSync(file, Buffer.alloc(length, 0xab), 0, length, position);
    closeSync(file);
  }

  const DAMAGES: [string, (path: string) => void][] = [
    ['that is empty', (path) => writeFileSync(path, '')],
    ['that is cut short', (path) => truncateSync(path, statSync(path).size / 2)],
    ['with a bad header', (path) => overwrite(path, 0, 100)],
    ['with bad tables', (path) => overwrite(path, 2 * 4096, 8 * 4096)],
  ];

  it.each(DAMAGES.flatMap(([name, corrupt], at) => [[name, at % 2 ? 3 : 1, corrupt] as const]))(
    'sets a segment %s aside, says so, and serves the rest (%i)',
    async (_, number, corrupt) => {
      const { dataFolder, served } = await threeSegments();
      corrupt(segmentPath(dataFolder, number));
      const server = await Spanline.start(['serve', '--data', dataFolder, '--retention', '20s']);
      expect(await served(server)).toEqual([1, 2, 3].map((each) => each !== number));
      await expect.poll(() => server.stderr).toMatch(/damaged[\\/]+\d+-0+\d\.sqlite.*quarantined/);
      expect(listSegments(dataFolder)).not.toContain(number);
      const fresh = makeSpan();
      await postSpans(server, [fresh]);
      expect(await hasTrace(server, fresh)).toBe(true);
    },
  );

  it('serves the segments beside a damaged archive, and says how to start a new one', async () => {
    const { dataFolder, served } = await threeSegments();
    writeFileSync(join(dataFolder, 'archive.sqlite'), 'x'.repeat(5000));
    const server = await Spanline.start(['serve', '--data', dataFolder]);
    expect(await served(server)).toEqual([true, true, true]);
    expect(await (await archive(server, (await storedSpans(server))[0])).text()).toMatch(
      /is damaged.*Move it out/,
    );
    expect(server.stderr).toContain('A damaged archive was skipped');
  });

  it('skips a block in which one bit has flipped, and keeps its segment', async () => {
    const { dataFolder, served } = await threeSegments();
    const database = new Database(segmentPath(dataFolder, 2));
    const ids = database.prepare('SELECT ids FROM block_data').pluck().get() as Buffer;
    ids[ids.length - 1] ^= 1;
    database.prepare('UPDATE block_data SET ids = ?').run(ids);
    database.close();
    const server = await Spanline.start(['query', '--data', dataFolder]);
    expect([
      await served(server),
      (await storedSpans(server)).length,
      listSegments(dataFolder),
    ]).toEqual([[true, false, true], 600, [1, 2, 3]]);
    expect(
      await server.metric(16686, 'spanline_store_damaged_total{part="block"}'),
    ).toBeGreaterThan(0);
  });

  function change(path: string, statement: string) {
    new Database(path).exec(statement).close();
  }

  it.each<[string, (path: string) => void]>([
    ['has tables that disagree', (path) => change(path, 'DELETE FROM blocks')],
    // This byte of the header names the oldest SQLite that may write.
    ['cannot be written', (path) => overwrite(path, 18, 1)],
  ])('writes to a new segment when the newest %s', async (_, corrupt) => {
    const { dataFolder } = await threeSegments();
    corrupt(segmentPath(dataFolder, 3));
    const writer = await openSqliteWriter({ dataFolder });
    await writer.write(bulkySpans(300, 10)).finally(() => writer.close());
    expect(listSegments(dataFolder).at(-1)).toBe(4);
  });

  it('backs up all but the damaged files, names them, and exits with 1', async () => {
    const { dataFolder, served } = await threeSegments();
    const copy = temporaryFolder();
    overwrite(segmentPath(dataFolder, 2), 0, 100);
    writeFileSync(join(dataFolder, 'archive.sqlite'), 'x'.repeat(5000));
    const run = new Spanline(['backup', copy, '--data', dataFolder]);
    expect(await run.exited).toBe(1);
    expect(run.stderr).toMatch(/02\.sqlite is damaged.*\n.*archive\.sqlite is damaged/);
    expect(await served(await Spanline.start(['query', '--data', copy]))).toEqual([
      true,
      false,
      true,
    ]);
  });

  /** The exit code, the number of spans in the file, and whether it reported damage. */
  async function exportFrom(server: Spanline, ...words: string[]) {
    const file = join(temporaryFolder(), 'spans.json');
    const run = new Spanline(['export', '--url', server.url(16686), '-o', file, ...words]);
    const code = await run.exited;
    const spans = JSON.parse(readFileSync(file, 'utf8'))
      .resourceSpans.flatMap(({ scopeSpans }) => scopeSpans)
      .flatMap(({ spans }) => spans);
    return [code, spans.length, run.stderr.includes('damaged part of the store')];
  }

  it.each<[string, (path: string) => void]>([
    ['block', (path) => change(path, 'UPDATE block_data SET checksum = checksum + 1')],
    ['segment', (path) => overwrite(path, 0, 100)],
  ])('exports all but a damaged %s, says so each time, and exits with 1', async (_, corrupt) => {
    const { dataFolder } = await threeSegments();
    corrupt(segmentPath(dataFolder, 2));
    const server = await Spanline.start(['query', '--data', dataFolder]);
    expect(await exportFrom(server)).toEqual([1, 600, true]);
    expect(await exportFrom(server, '--service', 'shop')).toEqual([1, 600, true]);
  });

  it.each([
    "UPDATE blocks SET deflated_body = x'00' WHERE id = 1",
    'UPDATE blocks SET ids = 7 WHERE id = 1',
    'DELETE FROM blocks WHERE id = 1',
  ])('serves and exports the rest of an archive after: %s', async (statement) => {
    const { dataFolder, served, batches } = await threeSegments();
    const server = await Spanline.start(['query', '--data', dataFolder]);
    for (const [span] of batches) await archive(server, span);
    change(join(dataFolder, 'archive.sqlite'), statement);
    expect(await served(server)).toEqual([true, true, true]);
    expect(await exportFrom(server)).toEqual([1, 900, true]);
  });
});

describe('backup', () => {
  const backUp = async (...words: string[]) => {
    const run = new Spanline(['backup', ...words]);
    return [await run.exited, run.stdout + run.stderr];
  };

  it('copies the store as it was at one moment, while spans come and segments roll', async () => {
    const [data, copy] = [temporaryFolder(), join(temporaryFolder(), 'copy')];
    const server = await Spanline.start(['serve', '--data', data, '--max-disk', '32MB']);
    const sent = bulkySpans(3000, 1000);
    await postSpans(server, sent);
    await archive(server, sent[0]);
    let isDone = false;
    const load = (async () => {
      while (!isDone && sent.length < 15_000) {
        const batch = bulkySpans(10, 1000);
        await postSpans(server, batch);
        sent.push(...batch);
      }
    })();
    expect(await backUp(copy, '--data', data)).toEqual([
      0,
      expect.stringMatching(/^Copied \d+ segments? to /),
    ]);
    isDone = true;
    await load;

    expect(readdirSync(copy).sort()).toEqual([
      'archive.sqlite',
      'groups.sqlite',
      'rollups.sqlite',
      'segments',
    ]);
    const restored = await Spanline.start(['serve', '--data', copy]);
    const ids = (await storedSpans(restored)).map(({ spanId }) => spanId).sort();
    expect(ids).toEqual(sent.slice(0, Math.max(3000, ids.length)).map(({ spanId }) => spanId));
    for (const path of [`/api/traces/${sent[0].traceId}`, `/api/traces/${sent[2999].traceId}`]) {
      expect(await restored.api(path)).toEqual(await server.api(path));
    }
    expect((await postSpans(restored, [makeSpan()])).status).toBe(200);
    expect(await backUp(copy, '--data', data)).toEqual([1, expect.stringMatching(/is not empty/)]);
  });

  it('refuses a folder that holds no store, and makes nothing', async () => {
    const copy = join(temporaryFolder(), 'copy');
    expect([await backUp(copy), existsSync(copy)]).toEqual([
      [1, expect.stringMatching(/is not a data folder/)],
      false,
    ]);
  });
});
