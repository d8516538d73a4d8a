import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { hasTrace } from '../support/stored-spans';

afterAll(cleanUp);

const YEAR_MS = 365 * 86_400_000;

/** Starts servers on one data folder, with a `Date.now` that the test can move. */
function withShiftedDate() {
  const [data, file] = [temporaryFolder(), join(temporaryFolder(), 'shift')];
  const shift = (ms: number): void => {
    writeFileSync(`${file}.new`, String(ms));
    renameSync(`${file}.new`, file);
  };
  shift(0);
  const preload = JSON.stringify(join(__dirname, '../support/shift-date.cjs'));
  const env = { NODE_OPTIONS: `--require ${preload}`, TEST_DATE_SHIFT_FILE: file };
  const start = (...words: string[]) =>
    Spanline.start(['serve', '--data', data, ...words], { env });
  return { shift, start };
}

it.each(['sqlite', 'memory'])(
  'logs a jump forward and back, and then each deletion (%s)',
  async (store) => {
    const { shift, start } = withShiftedDate();
    const server = await start(
      '--retention',
      '1s',
      ...(store === 'memory' ? ['--store', store] : []),
    );
    const logged = (text: string) => server.log.filter(({ msg }) => msg.includes(text));
    const span = makeSpan();
    shift(YEAR_MS);
    await postSpans(server, [span]);
    await expect
      .poll(() => logged('clock jumped forward'))
      .toMatchObject([{ level: 'warn', seconds: YEAR_MS / 1000 }]);
    shift(0);
    await postSpans(server, [span]);
    await expect.poll(() => logged('clock jumped back')).toHaveLength(1);
    await expect.poll(() => hasTrace(server, span)).toBe(false);
    const deleted = await server.metric(
      14268,
      'spanline_store_segments_deleted_total{cause="retention"}',
    );
    expect(deleted).toBeGreaterThan(0);
    await expect.poll(() => logged('Deleted a segment past --retention')).toHaveLength(deleted);
  },
);

it('keeps its spans when it is killed, and starts again with a clock that is a year ahead', async () => {
  const { shift, start } = withShiftedDate();
  const span = makeSpan();
  const first = await start();
  await postSpans(first, [span]);
  await first.stop('SIGKILL');
  shift(YEAR_MS);
  const second = await start();
  expect(await hasTrace(second, span)).toBe(true);
  await expect.poll(() => second.stderr).toContain('does not count toward --retention');
});
