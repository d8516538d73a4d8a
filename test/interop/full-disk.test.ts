import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { postSpans } from '../support/senders';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { bulkySpans, hasTrace, storedSpans } from '../support/stored-spans';

afterAll(cleanUp);

// Here because it needs Linux: the server runs with a small file system that only it can see.
it('refuses writes clearly on a full disk, goes on reading, and recovers when there is room', async () => {
  const disk = temporaryFolder();
  const node = [process.execPath, join(ROOT, 'dist/cli/main.js')];
  const mounted = [
    'unshare',
    '--map-root-user',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs -o size=16m none "$0" && exec "$@"',
    disk,
  ];
  const server = await Spanline.start(['serve', '--data', disk, '--max-disk', '24MB'], {
    command: [...mounted, ...node],
  });
  const inside = `/proc/${server.process.pid}/root${disk}`;
  writeFileSync(join(inside, 'ballast'), Buffer.alloc(8 << 20));

  const acknowledged = [];
  let response: Response;
  do {
    const spans = bulkySpans(300, 1000);
    response = await postSpans(server, spans);
    if (response.ok) acknowledged.push(...spans);
  } while (response.ok && acknowledged.length < 30_000);
  expect([response.status, response.headers.get('retry-after'), await response.text()]).toEqual([
    503,
    '1',
    expect.stringMatching(/The disk of .* is full/),
  ]);

  // To the last byte, and before any query has opened a segment.
  expect(() => writeFileSync(join(inside, 'rest'), Buffer.alloc(8 << 20))).toThrow(/ENOSPC/);
  expect(await storedSpans(server)).toHaveLength(acknowledged.length);
  expect(await hasTrace(server, acknowledged[0])).toBe(true);
  expect((await postSpans(server, bulkySpans(3000, 1000))).status).toBe(503);

  rmSync(join(inside, 'ballast'));
  const after = makeSpan();
  expect((await postSpans(server, [after, ...bulkySpans(2000, 1000)])).status).toBe(200);
  expect([await hasTrace(server, after), (await storedSpans(server)).length]).toEqual([
    true,
    acknowledged.length + 2001,
  ]);
});
