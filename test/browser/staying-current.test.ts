import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { post } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { followGuide } from './first-trace-guide';
import { restartUnderEveryScreen } from './restart';
import { sendTrace } from './send-trace';
import { openTab } from './tab';

let browser: Browser;

const rows = (page: Page) => page.locator('.result-list a').allInnerTexts();
const emptyServer = (...more: string[]) =>
  Spanline.start(['serve', '--data', temporaryFolder(), ...more]);

beforeAll(async () => {
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test("shows the traces of the guide's snippets, and its demo starts", async () => {
  const { page, complaints } = await openTab(browser, await emptyServer(), '/');
  await page.getByRole('heading', { name: 'No traces yet' }).waitFor();
  const [npx, name, ...words] = (await page.locator('pre').last().innerText()).split(' ');
  await followGuide(page);
  expect([npx, name, complaints]).toEqual(['npx', 'spanline', []]);
  const demo = await Spanline.start(words);
  await expect.poll(async () => (await demo.api('/api/services')).data).toContain('storefront');
  await demo.stop();
});

test(
  'every screen keeps what it shows while the server restarts, says so, and recovers',
  () =>
    restartUnderEveryScreen(browser, async (server) => ({
      origin: server.url(16686),
      prefix: '',
      complaint: 'The server did not answer',
    })),
  120_000,
);

test.each([
  ['every trace', ''],
  ['a query that only the child meets', 'service=db'],
])('a live row of %s becomes that of the root when it comes', async (_, q) => {
  const server = await emptyServer();
  const startMs = Date.now();
  await sendTrace(server, '1', [{ id: 2, parent: 1, name: 'before', service: 'db' }], startMs - 9);
  const { page, complaints } = await openTab(browser, server, `/?live=1&lookback=15m&q=${q}`);
  await page.getByText('Waiting for traces').waitFor();
  await sendTrace(server, '2', [{ id: 2, parent: 1, name: 'child', service: 'db' }], startMs);
  await sendTrace(server, '3', [{ id: 1, name: 'old', service: 'db' }], startMs - 3 * 86_400_000);
  await page.getByText('1 new trace').waitFor();
  await page.getByText('1 trace arrived from before this time range').waitFor();
  expect(await rows(page)).toEqual(
    [/^child/, /^before/].map((name) => expect.stringMatching(name)),
  );

  for (const id of ['1', '2']) {
    const endTimeNs = BigInt(startMs + 1000) * 1_000_000n;
    await sendTrace(
      server,
      id,
      [{ id: 1, name: 'root', statusCode: 2, endTimeNs }],
      startMs - 1000,
    );
  }
  const whole = expect.stringMatching(/^root\s+1 error.*2 spans\s+2 s/s);
  await expect.poll(() => rows(page)).toEqual([whole, whole]);
  expect(complaints).toEqual([]);
});

test('the guide leads to the cause when an export is rejected', async () => {
  const server = await emptyServer();
  const { page } = await openTab(browser, server, 'about:blank');
  await Promise.all([page.waitForResponse(/api\/status/), page.goto('/')]);
  await page.getByRole('heading', { name: 'No traces yet' }).waitFor();
  expect(await page.getByText('was rejected').count()).toBe(0);
  await post(server.url(4318, '/v1/traces'), 'application/json', Buffer.from('{bad'));
  await page.getByRole('link', { name: 'See the cause' }).click();
  await page.getByRole('table', { name: 'Rejected' }).waitFor();
});

test('offers the services that live rows bring', async () => {
  const server = await emptyServer();
  await sendTrace(server, '1', [{ id: 1, service: 'first' }]);
  const { page } = await openTab(browser, server, '/?live=1');
  const choices = () => page.locator('#service option').allTextContents();
  await expect.poll(choices).toContain('first');
  await sendTrace(server, '2', [{ id: 1, service: 'second' }], Date.now());
  await expect.poll(choices).toContain('second');
});

test('opens a trace that was still on its way, and offers the spans that come later', async () => {
  const server = await emptyServer();
  const { page } = await openTab(browser, server, '/trace/00000000000000a1');
  await page.getByText('Nothing is stored under').waitFor();
  await sendTrace(server, 'a1', [{ id: 2, parent: 1, name: 'child' }]);
  await page.getByRole('treeitem', { name: /child/ }).click();

  await sendTrace(server, 'a1', [{ id: 1, name: 'late root' }]);
  await page.getByText('1 more span arrived').waitFor();
  expect(await page.getByRole('treeitem').count()).toBe(1);
  await page.getByRole('button', { name: 'Show it' }).click();
  await page.getByRole('treeitem', { name: /late root/ }).waitFor();
  await page.getByRole('complementary').getByRole('heading', { name: 'child' }).waitFor();
  expect(await page.getByText('more span').count()).toBe(0);
});

test('still waits for a trace after a long outage', async () => {
  const server = await emptyServer();
  const { page } = await openTab(browser, server, 'about:blank');
  await page.clock.install();
  let failedCount = 0;
  await page.route('**/api/traces/*', (route) =>
    ++failedCount < 9 ? route.abort() : route.continue(),
  );
  await page.goto('/trace/a1');
  const isMissing = async () => {
    await page.clock.runFor(2000);
    return page.getByText('Nothing is stored under').isVisible();
  };
  await expect.poll(isMissing).toBe(true);
  await sendTrace(server, 'a1', [{ id: 1 }]);
  await page.clock.runFor(15_000);
  await page.getByRole('treeitem').waitFor();
});

test('reads an old trace once', async () => {
  const server = await emptyServer();
  await sendTrace(server, 'a1', [{ id: 1 }], Date.now() - 3_600_000);
  const { page } = await openTab(browser, server, '/status');
  await page.clock.install();
  const asked: string[] = [];
  page.on('request', (request) => asked.push(request.url()));
  await page.goto('/trace/a1');
  await page.getByRole('treeitem').waitFor();
  await page.clock.runFor(60_000);
  await page.getByRole('link', { name: 'Status' }).click();
  await page.getByText('Received').first().waitFor();
  expect(asked.filter((url) => url.includes('/api/traces/'))).toHaveLength(1);
});

test('does not repeat a request that would only fail again', async () => {
  const { page } = await openTab(browser, await emptyServer(), '/status');
  await page.clock.install();
  const asked: string[] = [];
  page.on('request', (request) => request.url().includes('/api/') && asked.push(request.url()));
  await page.goto('/monitor?start=9&end=1');
  await page.getByText('start must not be after end').waitFor();
  expect(await page.getByText('keeps trying').count()).toBe(0);
  await page.clock.runFor(60_000);
  await page.getByRole('link', { name: 'Status' }).click();
  await page.getByText('Received').first().waitFor();
  expect(asked.filter((url) => url.includes('/charts'))).toHaveLength(1);
});
