import { expect, it } from 'vitest';
import { StatusCode } from '../../../proto/span';
import { openTail } from '../../support/live-tail';
import { postSpans } from '../../support/senders';
import { Spanline } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { newStoreUrl } from '../support/clickhouse';

it('serves the live tail, pages, completion and Explain from ClickHouse', async () => {
  const server = await Spanline.start(['serve', '--store', await newStoreUrl()]);
  const ask = (route: string, parameters: Record<string, string>) =>
    server.api(`/api/${route}?${new URLSearchParams(parameters)}`);
  const idsOf = (some: { traceId: string }[]) => some.map(({ traceId }) => traceId);
  const startUs = (Date.now() - 600_000) * 1000;
  const spans = Array.from({ length: 600 }, (_, at) =>
    makeSpan({
      service: 'shop',
      startUs: startUs + at * 500_000,
      statusCode: at % 20 === 0 ? StatusCode.error : StatusCode.unset,
      tags: { tenant: at % 20 === 0 ? "it's" : 'usual' },
    }),
  );
  const failed = idsOf(spans.filter(({ statusCode }) => statusCode === StatusCode.error));

  const tail = await openTail(server.url(16686, '/api/tail?q=error%3Dtrue'));
  await postSpans(server, spans);
  await expect.poll(() => idsOf(tail.traces)).toEqual(failed);
  tail.response.destroy();

  const question = { q: 'tenant="it\'s" trace.error=true', limit: '20' };
  const found: string[] = [];
  let cursor: string | null = '';
  while (cursor !== null) {
    const page = await ask('search', { ...question, cursor });
    found.push(...idsOf(page.traces));
    cursor = page.nextCursor;
  }
  expect(found).toEqual(failed.toReversed());
  expect(JSON.stringify(await ask('search/values', { key: 'tenant', prefix: 'I' }))).toContain(
    `["it's"]`,
  );
  const { causes } = await ask('explain', { q: 'service=shop', by: 'failing' });
  expect(causes[0].label).toContain("it's");
});
