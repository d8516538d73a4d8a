import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newEvent, StatusCode } from '../../proto/span';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { sendTrace, spanId } from './send-trace';
import { openTab } from './tab';

let browser: Browser;
let server: Spanline;

const rows = (page: Page) => page.getByRole('treeitem');
const details = (page: Page) => page.getByRole('complementary', { name: 'Span details' });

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

  const { page, complaints } = await openTab(browser, server, '/');
  const result = page.getByRole('link').filter({ hasText: markup });
  await result.waitFor();
  expect(await page.locator('.planted').count()).toBe(0);
  await result.click();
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

test("takes the server's spelling of an id with one request, and works by keyboard", async () => {
  await sendTrace(server, 'abc', [
    { id: 1 },
    { id: 2, parent: 1 },
    { id: 3, parent: 2, statusCode: StatusCode.error },
  ]);
  const { page, complaints } = await openTab(browser, server, '/');
  const asked: string[] = [];
  page.on('request', (request) => asked.push(new URL(request.url()).pathname));
  await page.getByLabel('Open a trace by id').fill(' ABC ');
  await page.keyboard.press('Enter');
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

  await page.goto(`/trace/a5?span=${spanId(2500)}`);
  const linked = await page.getByRole('treeitem', { selected: true }).boundingBox();
  expect(linked?.y).toBeGreaterThan(0);
  expect(linked?.y).toBeLessThan(800);
  expect(complaints).toEqual([]);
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
  await rows(page).last().click();
  await details(page).getByText('Its parent is not in this trace').waitFor();
  expect(complaints).toEqual([]);
});
