import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline } from '../support/spanline';
import { launchChromium } from './chromium';
import { sendTrace } from './send-trace';
import { openTab } from './tab';
import { hasOpened, tourDemo } from './tour';

let browser: Browser;
let demo: Spanline;

beforeAll(async () => {
  demo = await Spanline.start(['demo', '--store', 'memory']);
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  await demo?.stop(); // gently, so that it ends the shop's processes too
  await cleanUp();
});

test("shows every view of the demo's traffic from memory", { timeout: 240_000 }, async () => {
  await expect.poll(() => hasOpened(demo), { timeout: 90_000, interval: 500 }).toBe(true);
  const { page, complaints } = await openTab(browser, demo, '/');
  await tourDemo(page, async (view) => expect(complaints, view).toEqual([]));
});

test('follows live, archives, and shows evictions on the Status page', async () => {
  const server = await Spanline.start(['serve', '--store', 'memory', '--store-max-memory', '1MB']);
  await sendTrace(server, '1', [{ id: 1, name: 'first' }]);
  const { page, complaints } = await openTab(browser, server, '/search');
  const results = page.getByRole('region', { name: 'Results' }).getByRole('listitem');
  await results.filter({ hasText: 'first' }).waitFor();
  await page.keyboard.press('l');
  await page.getByText('Waiting for traces').waitFor();
  await sendTrace(server, '2', [{ id: 1, name: 'arrived live' }], Date.now());
  await results.filter({ hasText: 'arrived live' }).getByRole('link').click();
  await page.getByRole('button', { name: 'Archive' }).click();
  await page.getByText('Archived.').waitFor();

  await sendTrace(
    server,
    '3',
    Array.from({ length: 3000 }, (_, at) => ({ id: at + 1 })),
  );
  await page.reload();
  await page.getByRole('treeitem', { name: /arrived live/ }).waitFor();
  await page
    .getByRole('navigation', { name: 'Views' })
    .getByRole('link', { name: 'Status' })
    .click();
  await page.getByText(/\d+ segments.*--store-max-memory/).waitFor();
  expect(complaints).toEqual([]);
});
