import { execFile } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { Workload } from '../../../bench/ingest/workload';
import type { Span } from '../../../proto/span';
import { loopbackIdentity } from '../../support/certificates';
import { postSpans } from '../../support/senders';
import { ROOT, Spanline, temporaryFolder } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { hasTrace, storedSpans } from '../../support/stored-spans';
import { connectTo, newStoreUrl, startFront } from '../support/clickhouse';

const byId = (spans: Span[]) => spans.toSorted((a, b) => (a.spanId < b.spanId ? -1 : 1));
const archive = (server: Spanline, { traceId }: Span) =>
  fetch(server.url(16686, `/api/archive/${traceId}`), { method: 'POST' });

async function refusalOf(words: string[], env = {}): Promise<string> {
  const command = new Spanline(words, { env });
  expect(await command.exited).not.toBe(0);
  expect(command.stderr).not.toMatch(/s3cret|\n {4}at /);
  return command.stderr;
}

it('takes over a SQLite store whole, touches no folder, and reports its size', async () => {
  const [url, cwd, data] = [await newStoreUrl(), temporaryFolder(), temporaryFolder()];
  const [old, next] = await Promise.all([
    Spanline.start(['serve', '--data', data]),
    Spanline.start(['serve', '--store', url, '--retention', '3d'], { cwd }),
  ]);
  const spans = [...new Workload(BigInt(Date.now()) * 1_000_000n).batches(6000)].flat();
  await postSpans(old, spans);
  await archive(old, spans[0]);

  const spanline = `"${process.execPath}" "${join(ROOT, 'dist/cli/main.js')}"`;
  const pipe = `${spanline} export --url ${old.url(16686)} | ${spanline} import --url ${next.url(16686)}`;
  await promisify(execFile)('sh', ['-c', pipe]);
  expect(byId(await storedSpans(next))).toEqual(byId(spans));
  expect((await next.api('/api/services')).data).toEqual((await old.api('/api/services')).data);
  // An archived trace comes over as any other, and has to be archived again.
  expect(await connectTo(url).rows('SELECT 1 FROM archive')).toEqual([]);
  await old.stop();
  const again = `mkdir -p archived/segments && cp "${data}"/archive.sqlite* archived
    ${spanline} sql --data archived --csv 'SELECT DISTINCT trace_id FROM spans' | tail -n +2 | tr -d '\\r' |
    xargs -I ID curl -fsS -X POST ${next.url(16686)}/api/archive/ID`;
  await promisify(execFile)('sh', ['-c', again], { cwd: temporaryFolder() });
  const archived = 'SELECT DISTINCT lower(hex(trace_id)) AS id FROM archive';
  expect(await connectTo(url).rows(archived)).toEqual([{ id: spans[0].traceId }]);

  const store = async () => (await next.api('/api/status')).processes[0].store;
  await expect.poll(async () => (await store()).bytes, { interval: 500 }).toBeGreaterThan(200_000);
  expect(await store()).toMatchObject({ maxBytes: 0, retentionSeconds: 3 * 86_400 });
  expect(await next.stop()).toBe(0);
  expect(next.stdout).toMatch(/Store +clickhouses?:\/\/[^@]+\/spanline_test/);
  expect(readdirSync(cwd)).toEqual([]);
});

it('starts while the server is down, answers 503 whenever it is, and loses nothing', async () => {
  let front = await startFront();
  const { folder, port } = front;
  await front.program.stop('SIGKILL');
  const [collector, query] = await Promise.all([
    Spanline.start(['collector', '--store', front.url('traces')]),
    Spanline.start(['query', '--store', front.url('traces', 'reader')]),
  ]);
  const acknowledged: Span[] = [];
  const send = async () => {
    const spans = [makeSpan(), makeSpan()];
    const { status } = await postSpans(collector, spans);
    if (status === 200) acknowledged.push(...spans);
    return status;
  };
  expect(await send()).toBe(503);
  expect((await query.api('/api/services')).errors).toEqual([
    { code: 503, msg: expect.stringContaining(`127.0.0.1:${port}/traces gave no answer`) },
  ]);

  front = await startFront({ folder, port });
  expect(await send()).toBe(200);
  const sending = [1, 2, 3].map(async () => {
    while ((await send()) === 200);
  });
  await expect.poll(() => acknowledged.length).toBeGreaterThan(20);
  await front.program.stop('SIGKILL');
  await Promise.all(sending);

  front = await startFront({ folder, port });
  expect(await send()).toBe(200);
  expect(await storedSpans(query)).toEqual(expect.arrayContaining(acknowledged));
  expect(await hasTrace(query, acknowledged[0])).toBe(true);

  const refused = await archive(query, acknowledged[0]);
  expect([refused.status, await refused.text()]).toEqual([
    403,
    expect.stringMatching(/INSERT to archive/),
  ]);
  expect(collector.stderr).toContain('The store is unavailable for now');
  expect(collector.stderr + collector.stdout + query.stderr).not.toMatch(/s3cret|only-reads/);
});

it('speaks TLS, and does not start with an error that a retry cannot fix', async () => {
  const { ca, ...tls } = await loopbackIdentity();
  const front = await startFront({ tls });
  const caFile = join(temporaryFolder(), 'ca.pem');
  writeFileSync(caFile, ca);
  const url = front.url('traces');
  const trusting = (store: string) => ['--store', store, '--store-ca', caFile];

  const query = await Spanline.start(['query', ...trusting(url)]);
  expect((await query.api('/api/services')).errors[0].msg).toContain(
    'are not made or upgraded yet',
  );
  const collector = await Spanline.start(['collector', ...trusting(url)]);
  const span = makeSpan();
  await postSpans(collector, [span]);
  expect(await hasTrace(query, span)).toBe(true);

  const refusals: [string[], string][] = [
    [['collector', '--store', url], 'Name its authority with --store-ca'],
    [['collector', ...trusting(url.replace('word', 'ward'))], 'Check the user and password'],
    [['query', ...trusting(front.url('traces', 'frozen'))], 'readonly = 0 or 2'],
    [['collector', ...trusting(front.url('other', 'reader'))], 'A writer needs CREATE'],
    [['query', '--store', url.replace('clickhouses', 'https')], 'or like clickhouse://'],
    [['query', '--store-cluster', 'main'], '--store-cluster needs --store'],
  ];
  for (const [words, advice] of refusals) expect(await refusalOf(words)).toContain(advice);
  expect(await refusalOf(['sql', 'SELECT 1', '--store', url])).toContain('with clickhouse-client');
  expect(await refusalOf(['backup', 'copy'], { SPANLINE_STORE: url })).toContain('Use its BACKUP');
});
