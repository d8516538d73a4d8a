import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { bulkySpans } from '../support/stored-spans';
import { readFile } from '../support/trace-files';

afterEach(cleanUp);

async function archive(server: Spanline, id: string, method = 'POST') {
  const response = await fetch(server.url(16686, `/api/archive/${id}`), { method });
  return { status: response.status, body: (await response.json()) as any };
}

it('keeps a trace that two query servers archived, after every segment is gone', async () => {
  const data = temporaryFolder();
  const servers = await Promise.all(
    ['collector', 'query', 'query'].map((part) => Spanline.start([part, '--data', data])),
  );
  const [collector, ...queries] = servers;
  const [early, other] = [makeSpan(), makeSpan()];
  const { traceId } = early;
  const late = makeSpan({ traceId });
  const spanCount = async (server: Spanline) =>
    (await server.api(`/api/traces/${traceId}?raw=true`)).data[0].spans.length;

  await postSpans(collector, [early, other]);
  const answer = { status: 200, body: { data: [], total: 0, limit: 0, offset: 0, errors: [] } };
  expect(await Promise.all(queries.map((query) => archive(query, traceId)))).toEqual([
    answer,
    answer,
  ]);
  await postSpans(collector, [late]);
  expect(await spanCount(queries[0])).toBe(2);
  await archive(queries[1], traceId.toUpperCase());
  expect(await archive(queries[0], 'abc')).toMatchObject({
    status: 404,
    body: { data: null, errors: [{ code: 404, msg: 'trace not found' }] },
  });
  expect((await archive(queries[0], 'xyz')).status).toBe(400);

  await Promise.all(servers.map((server) => server.stop('SIGKILL')));
  rmSync(join(data, 'segments'), { recursive: true });
  const query = await Spanline.start(['query', '--data', data]);
  expect(await spanCount(query)).toBe(2);
  expect((await query.api(`/api/traces/${other.traceId}`)).data).toBeNull();
  const exporting = new Spanline(['export', '--url', query.url(16686)]);
  expect(await exporting.exited).toBe(0);
  expect((await readFile(exporting.stdout)).spans).toEqual([early, late]);
});

it('lists the archive in pages, and deletes an only copy only by force', async () => {
  const data = temporaryFolder();
  const first = await Spanline.start(['serve', '--data', data]);
  const large = makeSpan({ name: 'large' });
  const filling = bulkySpans(200, 2000, { traceId: large.traceId });
  const [kept, stored] = [makeSpan({ name: 'kept' }), makeSpan({ name: 'stored' })];
  await postSpans(first, [large, ...filling, kept, stored]);
  for (const { traceId } of [large, kept, stored]) await archive(first, traceId);
  const page = await first.api('/api/archive?limit=2');
  expect(page.traces).toMatchObject([{ rootOperation: 'stored' }, { rootOperation: 'kept' }]);
  expect(await first.api(`/api/archive?limit=1&cursor=${page.nextCursor}`)).toMatchObject({
    traces: [{ traceId: large.traceId, spanCount: 201 }],
    nextCursor: null,
  });
  for (const wrong of ['?limit=101', '?cursor=7', '/xyz']) {
    expect((await first.api(`/api/archive${wrong}`)).errors).toMatchObject([{ code: 400 }]);
  }
  const { traceId } = stored;
  expect(await first.api(`/api/archive/${traceId}`)).toEqual({ traceId, archived: true });
  expect((await archive(first, traceId, 'DELETE')).status).toBe(200);
  expect(await first.api(`/api/archive/${traceId}`)).toEqual({ traceId, archived: false });
  expect((await archive(first, traceId, 'DELETE')).status).toBe(404);

  await first.stop();
  rmSync(join(data, 'segments'), { recursive: true });
  const query = await Spanline.start(['query', '--data', data]);
  const archiveBytes = () => statSync(join(data, 'archive.sqlite')).size;
  expect(await archive(query, large.traceId, 'DELETE')).toMatchObject({
    status: 409,
    body: { errors: [{ msg: expect.stringContaining('force=true') }] },
  });
  expect(archiveBytes()).toBeGreaterThan(400_000);
  expect((await archive(query, `${large.traceId}?force=true`, 'DELETE')).status).toBe(200);
  expect(archiveBytes()).toBeLessThan(40_000);
  expect((await query.api('/api/archive')).traces).toMatchObject([{ rootOperation: 'kept' }]);
});
