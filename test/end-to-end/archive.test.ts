import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { readFile } from '../support/trace-files';

afterEach(cleanUp);

async function archive(server: Spanline, id: string) {
  const response = await fetch(server.url(16686, `/api/archive/${id}`), { method: 'POST' });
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
