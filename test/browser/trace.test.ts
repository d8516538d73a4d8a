import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newEvent, SpanKind, StatusCode } from '../../proto/span';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { sendTrace, spanId } from './send-trace';
import { expectPresentable, openTab } from './tab';
import { button, details, names, opened, parameter, rows } from './trace-page';

let browser: Browser;
let server: Spanline;

/** One second: a loop of eight queries, a charge that fails, and an audit that runs beside it. */
function sendCheckout(traceId: string) {
  const startNs = BigInt(Date.now() - 60_000) * 1_000_000n;
  const at = (ms: number) => startNs + BigInt(ms) * 1_000_000n;
  const during = (from: number, to: number) => ({ startTimeNs: at(from), endTimeNs: at(to) });
  const failed = { statusCode: StatusCode.error, statusMessage: 'card declined' };
  const events = [{ ...newEvent(), name: 'retry', timeNs: at(750) }];
  return sendTrace(server, traceId, [
    { id: 1, name: 'checkout', ...during(0, 1000), ...failed },
    { id: 2, parent: 1, name: 'load', ...during(0, 400) },
    ...Array.from({ length: 8 }, (_, row) => ({
      id: 10 + row,
      parent: 2,
      name: 'query',
      kind: SpanKind.client,
      attributes: [{ key: 'db.statement', value: `SELECT * FROM items WHERE id = ${row}` }],
      ...during(row * 50, row * 50 + 50),
    })),
    { id: 3, parent: 1, service: 'pay', name: 'charge', events, ...during(500, 1000), ...failed },
    { id: 4, parent: 1, name: 'audit', ...during(600, 700) },
  ]);
}

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('markup in names, tags and logs stays text', async () => {
  const markup = '<img class="planted" src="x" onerror="alert(1)"><script>alert(2)</script>';
  const attributes = [{ key: markup, value: markup }];
  const events = [{ ...newEvent(), timeNs: BigInt(Date.now()) * 1_000_000n, attributes }];
  await sendTrace(server, 'a1', [{ id: 1, name: markup, service: markup, attributes, events }]);

  const { page, complaints } = await openTab(browser, server, '/trace/a1?q=planted');
  await rows(page).filter({ hasText: markup }).click();
  await details(page).waitFor();
  // The service, the name, and a key and a value in both the tags and the log.
  expect(await details(page).getByText(markup, { exact: true }).count()).toBe(6);
  expect(await page.locator('.planted').count()).toBe(0);
  expect(complaints).toEqual([]);
});

test('large integers keep their digits, and a huge value is folded, in a narrow window', async () => {
  const attributes = [
    { key: 'integer', value: 780177723283783681n },
    { key: 'digits', value: '567036784275220050' },
    { key: 'body', value: 'x'.repeat(500_000) },
  ];
  await sendTrace(server, 'a2', [{ id: 1, name: 'y'.repeat(5000), attributes }]);
  const { page, complaints } = await openTab(browser, server, '/trace/a2?span=1');
  await page.setViewportSize({ width: 768, height: 800 });
  const text = await details(page).innerText();
  expect(text).toContain('780177723283783681');
  expect(text).toContain('567036784275220050');
  expect(text.length).toBeLessThan(2000);

  await details(page).getByRole('definition').getByRole('button', { name: 'Show more' }).click();
  await expect.poll(async () => (await details(page).innerText()).length).toBeGreaterThan(50_000);
  for (const part of [page.getByRole('main'), details(page)]) {
    expect(await part.evaluate((element) => element.scrollWidth)).toBeLessThanOrEqual(768);
  }
  expect(complaints).toEqual([]);
});

test('an unknown id says so, and the trace opens once it has come', async () => {
  const { page } = await openTab(browser, server, '/trace/a3');
  expect(await page.getByRole('alert').innerText()).toContain('trace not found');
  await sendTrace(server, 'a3', [{ id: 1 }]);
  await page.getByRole('button', { name: 'Try again' }).click();
  await expect.poll(() => rows(page).count()).toBe(1);
});

test("takes the server's form of an id with one request, and works by keyboard", async () => {
  await sendTrace(server, 'abc', [
    { id: 1 },
    { id: 2, parent: 1 },
    { id: 3, parent: 2, statusCode: StatusCode.error },
  ]);
  const { page, complaints } = await openTab(browser, server, '/status');
  const asked: string[] = [];
  page.on('request', (request) => asked.push(new URL(request.url()).pathname));
  await page.goto('/trace/ABC');
  await page.waitForURL('/trace/0000000000000abc');
  await expect.poll(() => rows(page).count()).toBe(3);

  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('ArrowLeft');
  await page.getByRole('img', { name: 'error inside' }).waitFor();
  expect(await rows(page).count()).toBe(2);
  for (const key of ['ArrowRight', 'ArrowRight', 'Enter']) await page.keyboard.press(key);
  expect(await details(page).getByRole('heading').innerText()).toBe('step 3');
  await page.waitForURL(`/trace/0000000000000abc?span=${spanId(3)}`);

  await details(page).getByRole('button', { name: 'app: step 2' }).press('Enter');
  await details(page).getByRole('heading', { name: 'step 2' }).waitFor();
  await page.keyboard.press('Escape');
  await details(page).waitFor({ state: 'detached' });
  expect(asked.filter((path) => path.startsWith('/api/traces/'))).toEqual(['/api/traces/ABC']);
  expect(complaints).toEqual([]);
});

test('a chain 5,000 deep scrolls to its end with few rows drawn, and collapses', async () => {
  const chain = Array.from({ length: 5000 }, (_, at) => ({ id: at + 1, parent: at || undefined }));
  await sendTrace(server, 'a5', chain);
  // So large a trace is streamed, unless it is to be indented.
  const [streamed, whole] = await Promise.all(
    ['', '?prettyPrint=true'].map((query) => server.api(`/api/traces/a5${query}`)),
  );
  expect(JSON.stringify(streamed) === JSON.stringify(whole)).toBe(true);
  const { page, complaints } = await openTab(browser, server, '/trace/a5');
  await page.getByRole('tree').hover();
  await page.mouse.wheel(0, 1_000_000);
  const last = rows(page).filter({ hasText: 'step 5000' });
  expect(await last.getAttribute('aria-level')).toBe('5000');
  expect(await rows(page).count()).toBeLessThan(80);

  await last.click();
  await page.getByRole('button', { name: 'Collapse all' }).click();
  await expect.poll(() => rows(page).count()).toBe(2);
  await rows(page).last().locator('.twisty').click();
  await expect.poll(() => rows(page).count()).toBe(3);

  await page.goto(`/trace/a5?collapsed=all&span=${spanId(2500)}`);
  const linked = await page.getByRole('treeitem', { selected: true }).boundingBox();
  expect(linked?.y).toBeGreaterThan(0);
  expect(linked?.y).toBeLessThan(800);
  // More spans are open above it than an address can name. They stay open all the same.
  await page.keyboard.press('Escape');
  await details(page).waitFor({ state: 'detached' });
  expect(await page.locator('.cursor').getAttribute('aria-level')).toBe('2500');
  expect(page.url().length).toBeLessThan(2200);
  expect(complaints).toEqual([]);
});

test('a name cannot turn the text after it around, and every trace says where its time went', async () => {
  const startNs = BigInt(Date.now() - 60_000) * 1_000_000n;
  const lasting = (ms: bigint) => ({ startTimeNs: startNs, endTimeNs: startNs + ms * 1_000_000n });
  await sendTrace(server, 'a7', [
    { id: 1, name: 'pay\u202egnp', ...lasting(10n) },
    { id: 2, parent: 1, ...lasting(7n) },
    {
      id: 3,
      parent: 1,
      name: '\n',
      startTimeNs: startNs + 50_000_000n,
      endTimeNs: startNs + 90_000_000n,
    },
  ]);
  const { page, complaints } = await openTab(browser, server, '/trace/a7?q=trace.spans%3E1');
  await page.locator('.find-count').getByText('3 matches').waitFor();
  expect(await rows(page).locator('mark').count()).toBe(0);
  expect(await page.locator('.finding-text').allTextContents()).toEqual([
    'Most self time on the critical path of the root\'s 10 ms: 7 ms (70%) for "step 2" in app, then 3 ms (30%) for "pay[U+202E]gnp" in app.',
  ]);
  await expect.poll(() => page.title()).toBe('app: pay[U+202E]gnp · Spanline');
  await button(page, /Most self time/).click();
  await expect.poll(() => opened(page)).toBe('app step 2');
  await button(page, /Most self time/).click();
  await expect.poll(() => opened(page)).toBe('app pay[U+202E]gnp');
  expect(await page.locator('body').innerText()).not.toContain('\u202e');
  // What is searched for is still the name as it was sent.
  const similar = await page.getByRole('link', { name: 'Find similar' }).getAttribute('href');
  expect(decodeURIComponent(similar ?? '')).not.toContain('U+202E');
  await button(page, /^Self time/).click();
  await button(page, '(no name)').click();
  await expect.poll(() => parameter(page, 'row')).toBe(spanId(3));
  expect(complaints).toEqual([]);
});

test('the rows get the keys back from another view, and after Back has closed the details', async () => {
  await sendCheckout('b3');
  const { page } = await openTab(browser, server, '/trace/b3?view=flame');
  const focused = page.locator('[role=tree]:focus');
  await page.locator('.flame-block').first().focus();
  await page.keyboard.press('1');
  await focused.waitFor();
  await page.keyboard.press('Enter');
  await button(page, 'Close details').focus();
  await page.goBack();
  await focused.waitFor();
  await page.keyboard.press('End');
  await expect.poll(() => page.locator('.cursor .one-line').textContent()).toBe('app audit');
});

test('cycles, orphans and repeated ids each keep their row', async () => {
  await sendTrace(server, 'a6', [
    { id: 1, parent: 2 },
    { id: 2, parent: 1 },
    { id: 2, parent: 1, name: 'twin' },
    { id: 3, parent: 3 },
    { id: 4, parent: 99 },
  ]);
  const { page, complaints } = await openTab(browser, server, '/trace/a6');
  await expect
    .poll(() => rows(page).locator('.span-name').allTextContents())
    .toEqual([
      'app step 1circular reference',
      'app step 2',
      'app twin',
      'app step 3circular reference',
      'app step 4parent missing',
    ]);
  await rows(page).filter({ hasText: 'twin' }).click();
  expect(await details(page).getByRole('heading').innerText()).toBe('twin');
  await page.reload();
  expect(await page.getByRole('treeitem', { selected: true }).innerText()).toContain('twin');
  await rows(page).last().click();
  await details(page).getByText('Its parent is not in this trace').waitFor();
  expect(complaints).toEqual([]);
});

test('findings, find and next error lead to spans, and Back and a reload keep the position', async () => {
  await sendCheckout('b1');
  const { page, complaints } = await openTab(browser, server, '/trace/b1?q=service%3Dpay&mine=1');
  await expect.poll(() => rows(page).locator('mark').allTextContents()).toEqual(['charge']);
  await button(page, 'Collapse all').click();
  await expect.poll(() => rows(page).count()).toBe(4);
  await button(page, /N\+1/).click();
  await details(page).getByText(spanId(10)).waitFor();
  expect(await rows(page).count()).toBe(12);
  await button(page, /card declined/).click();
  await expect.poll(() => opened(page)).toBe('pay charge');
  await expectPresentable(page);
  await button(page, 'Next error').click();
  await expect.poll(() => opened(page)).toBe('app checkout');
  await page.goBack();
  await page.goBack();
  await expect.poll(() => rows(page).count()).toBe(4);

  const count = page.locator('.find-count');
  await page.keyboard.press('/');
  await page.keyboard.type('duration>');
  await page.getByText('Not a query: expected a value').waitFor();
  await page.keyboard.type('=400ms');
  await count.getByText('3 matches').waitFor();
  await page.keyboard.press('Shift+Enter');
  await count.getByText('3 of 3').waitFor();
  for (const key of ['Escape', 'n', 'n', 'm']) await page.keyboard.press(key);
  await expect.poll(() => parameter(page, 'only')).toBe('matches');
  await page.reload();
  await count.getByText('2 of 3').waitFor();
  expect(await names(page)).toEqual(['app checkout', 'app load', 'pay charge']);

  await button(page, /^Self time/).click();
  await page.getByRole('tree').waitFor({ state: 'detached' });
  expect([parameter(page, 'view'), parameter(page, 'mine')]).toEqual(['self-time', '1']);
  await page.goBack();
  await expect.poll(() => opened(page)).toBe('app load');

  await page.goto('/trace/b1?uiFind=audit%20charge');
  await count.getByText('2 matches').waitFor();
  await page.goto(`/trace/b1?uiFind=${spanId(4)}`);
  expect(await opened(page)).toBe('app audit');
  expect(complaints).toEqual([]);
});

test('bars, events and the critical path follow a zoom by mouse and by keys', async () => {
  await sendCheckout('b2');
  const { page, complaints } = await openTab(browser, server, '/trace/b2');
  const map = await page.getByRole('img', { name: 'Overview of the trace' }).boundingBox();
  const xOf = (share: number) => map.x + share * map.width;
  const row = (name: string) => rows(page).filter({ hasText: name });
  /** In tenths of the width. */
  const extent = async (name: string, part: string) => {
    const { x, width } = await row(name).locator(part).boundingBox();
    return [x, x + width].map((edge) => Math.abs(Math.round(((edge - map.x) / map.width) * 10)));
  };
  const zoomMs = () =>
    parameter(page, 'zoom')
      ?.split('-')
      .map((us) => Math.round(Number(us) / 10_000) * 10);
  async function drag(from: number, to: number) {
    await page.mouse.move(xOf(from), map.y + 20);
    await page.mouse.down();
    await page.mouse.move(xOf(to), map.y + 20, { steps: 4 });
    await page.mouse.up();
  }

  expect(await extent('checkout', '.critical path')).toEqual([4, 5]);
  expect(await row('audit').locator('.critical').count()).toBe(0);
  expect(await row('load').locator('.critical').count()).toBe(0);
  await row('load').locator('.twisty').click();
  expect(await extent('load', '.critical path')).toEqual([0, 4]);

  await drag(0.2, 0.6);
  await expect.poll(zoomMs).toEqual([200, 600]);
  await drag(0.4, 0.7);
  await expect.poll(zoomMs).toEqual([500, 900]);
  await drag(0.9, 1);
  await expect.poll(zoomMs).toEqual([500, 1000]);
  await page.reload();
  expect(await extent('audit', '.bar')).toEqual([2, 4]);
  expect(await extent('charge', '[title="retry at 750 ms"]')).toEqual([5, 5]);
  expect(await row('load').locator('.track').innerText()).toBe('‹ 400 ms');

  await page.keyboard.press('End');
  await page.keyboard.press('z');
  await expect.poll(() => parameter(page, 'zoom')).toBe('595000-705000');
  for (const key of ['-', ']']) await page.keyboard.press(key);
  await expect.poll(() => parameter(page, 'zoom')).toBe('595000-815000');
  await page.keyboard.press('0');
  await expect.poll(zoomMs).toBeUndefined();
  await page.mouse.move(xOf(0) + 1, map.y + 100);
  await page.keyboard.down('Control');
  await page.mouse.wheel(0, -100);
  await expect.poll(zoomMs).toEqual([0, 740]);
  expect(complaints).toEqual([]);
});

test('a call shows its host beside its name, as text', async () => {
  const to = (host: string, port: number) => [
    { key: 'peer.hostname', value: host },
    { key: 'peer.port', value: BigInt(port) },
  ];
  const call = { parent: 1, name: 'GET', kind: SpanKind.client };
  await sendTrace(server, 'ca11', [
    { id: 1, name: 'GET /cart', kind: SpanKind.server, attributes: to('browser', 50_000) },
    { id: 2, ...call, attributes: to('api.stripe.com', 443) },
    { id: 3, ...call, attributes: to('localhost', 3001) },
    { id: 4, ...call, attributes: to('<img src=x>', 80) },
  ]);
  const { page, complaints } = await openTab(browser, server, '/trace/ca11');
  await expect
    .poll(() => names(page))
    .toEqual([
      'app GET /cart',
      'app GET → api.stripe.com',
      'app GET → localhost:3001',
      'app GET → <img src=x>',
    ]);
  expect(complaints).toEqual([]);
});
