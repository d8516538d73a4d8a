import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { listSegments, segmentPath } from '../../store/sqlite/segment/file';
import { postSpans } from '../support/senders';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const data = temporaryFolder();
const COUNT = 'SELECT service, count(*) AS n FROM spans GROUP BY 1';
let server: Spanline;

beforeAll(async () => {
  server = await Spanline.start(['collector', '--data', data]);
  await postSpans(
    server,
    Array.from({ length: 5000 }, () => makeSpan()),
  );
});
afterAll(cleanUp);

function sql(words: string[], input = '') {
  const command = [join(ROOT, 'dist/cli/main.js'), 'sql', '--data', data, ...words];
  return spawnSync(process.execPath, command, { input, encoding: 'utf8' });
}

it('reads beside a running server, from an argument or standard input', () => {
  expect(sql([`-- Spans by service\n${COUNT}`])).toMatchObject({
    status: 0,
    stdout: 'service     n\n-------  ----\nshop     5000\n',
    stderr: '',
  });
  expect(JSON.parse(sql(['--json'], `${COUNT};\n`).stdout)).toEqual([{ service: 'shop', n: 5000 }]);
});

it.each([
  [['SELECT name FROM spans'], /no such column: name.*has trace_id, /],
  [[COUNT, '--data', join(data, 'missing')], /is not a data folder/],
  [[COUNT, '--json', '--csv'], /cannot be used with/],
  [[], /Pass a statement/],
])('exits with 2 for mistake %#', (words, message) => {
  expect(sql(words)).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

it('stops quietly when its reader leaves', async () => {
  const run = new Spanline(['sql', '--data', data, '--csv', 'SELECT * FROM spans a, spans b']);
  await once(run.process.stdout, 'data');
  run.process.stdout.destroy();
  expect([await run.exited, run.stderr]).toEqual([0, '']);
});

it('reads with no server, and says when it has passed over damage', async () => {
  await server.stop();
  writeFileSync(segmentPath(data, listSegments(data).at(-1) + 1), 'not a database'.repeat(500));
  expect(sql([COUNT, '--csv'])).toMatchObject({
    status: 1,
    stdout: 'service,n\nshop,5000\n',
    stderr: expect.stringMatching(/may lack spans/),
  });
});
