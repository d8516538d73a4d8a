import { readdirSync } from 'node:fs';
import { afterEach, expect, it } from 'vitest';
import { StatusCode } from '../../proto/span';
import { openTail } from '../support/live-tail';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { childOf } from '../support/store-contract-charts';
import { storedSpans } from '../support/stored-spans';

afterEach(cleanUp);

const idsOf = (some: { traceId: string }[]) => some.map(({ traceId }) => traceId);

it('serves the live tail, pages, suggestions, Explain, the graph and exports, and writes no file', async () => {
  const cwd = temporaryFolder();
  const server = await Spanline.start(['serve', '--store', 'memory'], { cwd });
  expect(server.stdout).toMatch(/Store +memory/);
  const get = (route: string, parameters: Record<string, string>) =>
    server.api(`/api/${route}?${new URLSearchParams(parameters)}`);
  const startUs = (Date.now() - 600_000) * 1000;
  const roots = Array.from({ length: 600 }, (_, at) =>
    makeSpan({
      startUs: startUs + at * 500_000,
      statusCode: at % 20 === 0 ? StatusCode.error : StatusCode.unset,
      tags: { tenant: at % 20 === 0 ? 'unlucky' : 'usual' },
    }),
  );
  const failed = idsOf(roots.filter(({ statusCode }) => statusCode === StatusCode.error));

  const tail = await openTail(server.url(16686, '/api/tail?q=error%3Dtrue'));
  await postSpans(server, [...roots, childOf(roots[1], { service: 'bank' })]);
  await expect.poll(() => idsOf(tail.traces)).toEqual(failed);
  tail.response.destroy();

  const found: string[] = [];
  for (let cursor: string | null = ''; cursor !== null; ) {
    const page = await get('search', { q: 'trace.error=true', limit: '20', cursor });
    found.push(...idsOf(page.traces));
    cursor = page.nextCursor;
  }
  expect(found).toEqual(failed.toReversed());
  expect(JSON.stringify(await get('search/values', { key: 'tenant', prefix: 'UN' }))).toContain(
    '["unlucky"]',
  );
  const { causes } = await get('explain', { q: 'service=shop', by: 'failing' });
  expect(causes[0].label).toContain('unlucky');
  expect((await get('dependencies', { endTs: `${Date.now()}`, lookback: '3600000' })).data).toEqual(
    [{ parent: 'shop', child: 'bank', callCount: 1 }],
  );
  expect(await storedSpans(server)).toHaveLength(601);
  expect(await server.stop()).toBe(0);
  expect(readdirSync(cwd)).toEqual([]);
});

it('evicts the oldest past --store-max-memory, says so, and keeps what is archived', async () => {
  const server = await Spanline.start(['serve', '--store', 'memory', '--store-max-memory', '1MB']);
  const spans = Array.from({ length: 3000 }, () => makeSpan());
  await postSpans(server, spans.slice(0, 2));
  await fetch(server.url(16686, `/api/archive/${spans[0].traceId}`), { method: 'POST' });
  await postSpans(server, spans.slice(2));
  const statusOf = async (at: number) =>
    (await fetch(server.url(16686, `/api/traces/${spans[at].traceId}`))).status;
  expect(await Promise.all([0, 1, 2999].map(statusOf))).toEqual([200, 404, 200]);

  const evicted = await server.metric(
    16686,
    'spanline_store_segments_deleted_total{cause="max_memory"}',
  );
  const [bytes, maxBytes] = await server.totals(16686, 'store_bytes', 'store_max_bytes');
  expect([evicted > 0, bytes > maxBytes / 2, bytes <= maxBytes]).toEqual([true, true, true]);
  expect(JSON.stringify(await server.api('/api/status'))).toContain(
    `"segmentsDeletedForRoom":${evicted},`,
  );
  await expect.poll(() => server.stderr).toContain('to stay under --store-max-memory');
});

it.each([
  ['collector --store memory', 'works only with "spanline serve"'],
  ['query --store memory', 'works only with "spanline serve"'],
  ['ingester --store memory --queue nats://127.0.0.1:1', 'works only with "spanline serve"'],
  ['serve --store memory --queue nats://127.0.0.1:1', 'without --queue'],
  ['serve --store memory --store-cluster main', '--store-cluster needs --store with a ClickHouse'],
  ['serve --store-max-memory 1GB', 'needs --store memory'],
  ['serve --store Memory', 'must be memory, or like clickhouse://'],
  ['sql --store memory SELECT', 'the store is memory. Use "spanline export"'],
  ['backup --store memory copy', 'the store is memory. Use "spanline export"'],
])('refuses "spanline %s"', async (words, message) => {
  const run = new Spanline(words.split(' '));
  expect(await run.exited).not.toBe(0);
  expect(run.stderr).toContain(message);
});
