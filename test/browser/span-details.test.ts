import { readFileSync } from 'node:fs';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newEvent, newResource, StatusCode } from '../../proto/span';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { type Sketch, sendTrace, spanId } from './send-trace';
import { expectPresentable, openTab } from './tab';

const START_MS = Date.now() - 3 * 3600_000;
const TRACE_ID = '00000000000000d1';
const BODY = '{"order":780177723283783681,\r\n"price":1.10,"note":"a \\"b\\" * c"}';
const LINKS = [
  'Logs=https://logs.example/?q={traceId}&from={startMs}&show=a,b',
  'Pod=https://pods.example/{attr:k8s.pod.name}?op={operation}',
];

let browser: Browser;
let server: Spanline;

const details = (page: Page) => page.getByRole('complementary', { name: 'Span details' });
const frames = (page: Page) => page.locator('.flame-block');
const parameter = (page: Page, name: string) => new URL(page.url()).searchParams.get(name);
const ns = (ms: number) => BigInt(START_MS + ms) * 1_000_000n;
const during = (from: number, to: number) => ({ startTimeNs: ns(from), endTimeNs: ns(to) });

beforeAll(async () => {
  browser = await launchChromium();
  const env = { SPANLINE_LINK: LINKS.join(',') };
  server = await Spanline.start(['serve', '--data', temporaryFolder()], { env });
  const stack = 'Error: declined\n    at pay (/app/pay.js:3:9)\n    at node:events:5:1';
  const query = { name: 'query', service: 'db' };
  const pod = { key: 'k8s.pod.name', value: '//other.example/#' };
  await sendTrace(server, TRACE_ID, [
    { id: 1, name: 'checkout', ...during(0, 100) },
    {
      id: 2,
      parent: 1,
      name: 'pay & go',
      ...during(10, 70),
      resource: { ...newResource(), serviceName: 'payments', attributes: [pod] },
      statusCode: StatusCode.error,
      attributes: [
        { key: 'request body', value: BODY },
        { key: 'token', value: new Uint8Array([0, 255]) },
        { key: 'db.statement', value: 'SELECT id, total FROM orders WHERE id = $1 LIMIT 1' },
      ],
      events: [
        {
          ...newEvent(),
          timeNs: ns(60),
          name: 'exception',
          attributes: [{ key: 'exception.stacktrace', value: stack }],
        },
      ],
    },
    { id: 3, parent: 2, ...query, ...during(10, 20) },
    { id: 4, parent: 2, ...query, ...during(20, 55) },
    { id: 5, parent: 1, ...query, ...during(80, 85) },
  ]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

/** What a paste gives, which a page on plain HTTP can read too. */
async function pasted(page: Page): Promise<string> {
  await page.evaluate(() =>
    addEventListener('paste', (event) => {
      event.preventDefault();
      Object.assign(window, { pasted: event.clipboardData?.getData('text/plain') });
    }),
  );
  await page.keyboard.press('ControlOrMeta+V');
  return page.evaluate('window.pasted');
}

test('lays values out, copies them as they came, and searches for them', async () => {
  const { page, complaints } = await openTab(browser, server, `/trace/${TRACE_ID}?span=2`);
  const text = await details(page).innerText();
  expect(text).toContain('{\n  "order": 780177723283783681,\n  "price": 1.10,\n');
  expect(text).toContain('SELECT id, total\nFROM orders\nWHERE id = $1\nLIMIT 1');
  expect(text).toMatch(/Self time\s+15 ms/);
  expect(text).toMatch(/At 60 ms\s+exception.*Error: declined\n+at pay/s);
  await expectPresentable(page);

  await page.getByRole('button', { name: 'Copy id' }).click();
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  expect(await pasted(page)).toBe(TRACE_ID);
  await page.evaluate('delete Navigator.prototype.clipboard');
  await details(page).getByRole('button', { name: 'Copy request body' }).press('Enter');
  await details(page).getByText('Copied').waitFor();
  expect(await page.locator(':focus').getAttribute('aria-label')).toBe('Copy request body');
  expect(await pasted(page)).toBe(BODY);

  const searches = await details(page)
    .getByRole('link', { name: /^(Search for this|Find similar)/ })
    .evaluateAll((links) => links.map((link) => (link as HTMLAnchorElement).search));
  expect(searches).toHaveLength(9);
  for (const search of searches) {
    expect(search).toContain('lookback=6h');
    const answer = await server.api(`/api/search${search.replace('lookback=6h', 'start=1')}`);
    expect(JSON.stringify(answer), search).toContain(TRACE_ID);
  }
  expect(complaints).toEqual([]);
});

test('links to logs stand where their values are, and the page checks them itself', async () => {
  const { page, complaints } = await openTab(browser, server, `/trace/${TRACE_ID}?span=2`);
  const outside = () =>
    page.$$eval('main a[target]', (links: HTMLAnchorElement[]) =>
      links.map(({ href, rel }) => `${href} ${rel}`),
    );
  const logs = `https://logs.example/?q=${TRACE_ID}&from=${START_MS}&show=a,b noopener noreferrer`;
  await expect
    .poll(outside)
    .toEqual([
      logs,
      'https://pods.example/%2F%2Fother.example%2F%23?op=pay%20%26%20go noopener noreferrer',
    ]);
  await details(page).getByRole('button', { name: 'app: checkout' }).click();
  await expect.poll(outside).toEqual([logs]);

  const data = ['javascript:alert(1)', 'https://{traceId}/', 'https://logs.example/'].map(
    (url) => ({ name: 'Logs', url }),
  );
  await page.route('/api/links', (route) => route.fulfill({ json: { data } }));
  await page.reload();
  await expect.poll(outside).toEqual(['https://logs.example/ noopener noreferrer']);
  expect(complaints).toEqual([]);
});

test('a server does not start with a link whose host a span could choose', async () => {
  const refused = new Spanline(['query', '--link', LINKS[0], '--link', 'Pod=https://{service}/']);
  expect(await refused.exited).not.toBe(0);
  expect(refused.stderr).toContain('The link "Pod" cannot be used. Its host and port must be');
});

test('downloads, archives and compares, and says when archiving fails', async () => {
  const { page } = await openTab(browser, server, `/trace/${TRACE_ID}`);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Download' }).click(),
  ]);
  expect(download.suggestedFilename()).toBe(`trace-${TRACE_ID}.json`);
  expect(JSON.parse(readFileSync(await download.path(), 'utf8')).data[0].spans).toHaveLength(5);

  await page.route('/api/archive/*', (route) => route.abort(), { times: 1 });
  await page.getByRole('button', { name: 'Archive' }).click();
  await page.getByText('Not archived. The server did not answer.').waitFor();
  await page.getByRole('button', { name: 'Archive' }).click();
  await page.getByText('Archived. This link keeps working').waitFor();
  await page.getByRole('main').getByRole('link', { name: 'Compare' }).click();
  await page.waitForURL(`/trace/${TRACE_ID}...`);
});

test('the flame graph zooms by keyboard, Back undoes that, and a frame leads to spans', async () => {
  const { page, complaints } = await openTab(browser, server, `/trace/${TRACE_ID}?view=flame`);
  const drawn = () => frames(page).evaluateAll((all) => all.map(({ title }: any) => title));
  await expect
    .poll(drawn)
    .toEqual([
      'app: checkout, 1 span, 100 ms in all, 35 ms self time',
      'payments: pay & go, 1 span, 1 error, 60 ms in all, 15 ms self time',
      'db: query, 1 span, 5 ms in all, 5 ms self time',
      'db: query, 2 spans, 45 ms in all, 45 ms self time',
    ]);
  for (const key of ['ArrowDown', 'ArrowRight', 'ArrowLeft', 'ArrowDown', 'Enter']) {
    await page.keyboard.press(key);
  }
  await expect.poll(() => frames(page).count()).toBe(1);
  expect(parameter(page, 'frame')).toBe(spanId(3));
  await page.keyboard.press('o');
  await expect.poll(() => parameter(page, 'span')).toBe(spanId(4));
  await page.keyboard.press('Backspace');
  await expect.poll(() => frames(page).count()).toBe(2);
  await expectPresentable(page);

  await page.goBack();
  await page.getByRole('region', { name: 'Spans' }).getByRole('button').nth(1).click();
  await details(page).getByText(spanId(3)).waitFor();
  for (const key of ['d', 'Escape']) await page.keyboard.press(key);
  await page.locator('.flame-block:focus').waitFor();
  expect(complaints).toEqual([]);
});

test('the self-time table sorts and groups, and a row leads to its spans', async () => {
  const { page, complaints } = await openTab(browser, server, `/trace/${TRACE_ID}?view=self-time`);
  const table = page.getByRole('table', { name: 'Self time' });
  const names = () => table.getByRole('rowheader').allInnerTexts();
  await expect.poll(names).toEqual(['query', 'checkout', 'pay & go']);
  expect((await table.getByRole('row').nth(1).innerText()).replace(/\s+/g, ' ')).toBe(
    'db query 3 – 16.7 ms 50 ms 50% 50 ms',
  );
  await table.getByRole('button', { name: 'Mean duration' }).click();
  await expect.poll(names).toEqual(['checkout', 'pay & go', 'query']);
  await table.getByRole('button', { name: 'Mean duration' }).click();
  await page.getByRole('button', { name: 'By service' }).click();
  await table.getByRole('button', { name: 'db' }).click();
  await page.reload();
  await expect.poll(names).toEqual(['db', 'payments', 'app']);
  await page.getByRole('region', { name: 'Spans' }).getByRole('button').first().click();
  await details(page).getByText(spanId(4)).waitFor();
  await expectPresentable(page);
  expect(complaints).toEqual([]);
});

test('a chain 5,000 deep is drawn in part, and its end can be reached', async () => {
  const chain = Array.from(
    { length: 5000 },
    (_, at): Sketch => ({ id: at + 1, parent: at || undefined }),
  );
  await sendTrace(server, 'd2', chain);
  const { page, complaints } = await openTab(browser, server, '/trace/d2?view=flame');
  await page.getByText('The calls go deeper').waitFor();
  expect(await frames(page).count()).toBe(100);
  await frames(page).last().click();
  await page.getByTitle('app: step 199,').waitFor();
  await page.goto(`/trace/d2?view=flame&frame=${spanId(4990)}`);
  await page.getByTitle('app: step 5000,').waitFor();

  await page.getByRole('button', { name: 'Self time', exact: true }).click();
  await page.getByRole('button', { name: 'Show more (4,950 left)' }).waitFor();
  expect(await page.getByRole('rowheader').count()).toBe(50);
  expect(complaints).toEqual([]);
});
