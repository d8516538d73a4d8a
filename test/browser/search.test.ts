import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { sendTrace } from './send-trace';
import { openTab } from './tab';

const LONG_AGO_MS = 1_600_000_000_000;
const ODD_TAG = { key: 'guid:url', value: '/find?q=a b&c=1+2#top' };

let browser: Browser;
let server: Spanline;

const serve = () => Spanline.start(['serve', '--data', temporaryFolder()]);
const listed = (page: Page) => page.getByRole('listitem').locator('strong').allInnerTexts();

beforeAll(async () => {
  browser = await launchChromium();
  server = await serve();
  const attributes = [ODD_TAG];
  await sendTrace(server, '1', [{ id: 1, name: 'old', service: 'a/b', attributes }], LONG_AGO_MS);
  await sendTrace(server, '2', [{ id: 1, name: 'tagged', attributes }], Date.now() - 120_000);
  await sendTrace(server, '3', [
    { id: 1, name: 'newest', service: 'web' },
    { id: 2, parent: 1 },
  ]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('an empty store says how to send a trace, and shows the first one by itself', async () => {
  const empty = await serve();
  const { page, complaints } = await openTab(browser, empty, '/');
  await page.getByRole('heading', { name: 'No traces yet' }).waitFor();
  expect(await page.getByRole('main').innerText()).toContain('spanline demo');
  await sendTrace(empty, '1', [{ id: 1, name: 'hello' }]);
  await expect.poll(() => listed(page)).toEqual(['hello']);
  expect(complaints).toEqual([]);

  await empty.stop();
  await page.getByRole('button', { name: 'Find traces' }).click();
  await expect.poll(() => page.getByRole('alert').innerText()).toContain('did not answer');
});

test('lists the traces of all services once each, and narrows them by any tag', async () => {
  const { page, complaints } = await openTab(browser, server, '/');
  await expect.poll(() => listed(page)).toEqual(['newest', 'tagged']);
  await page.getByLabel('Tags').fill(`${ODD_TAG.key} = "${ODD_TAG.value}"`);
  await page.keyboard.press('Enter');
  await expect.poll(() => listed(page)).toEqual(['tagged']);
  await page.goBack();
  await expect.poll(() => listed(page)).toEqual(['newest', 'tagged']);
  expect(complaints).toEqual([]);
});

test("follows a link made by Jaeger, and keeps the link's time range", async () => {
  const link = new URLSearchParams({
    service: 'a/b',
    tags: JSON.stringify({ [ODD_TAG.key]: ODD_TAG.value }),
    lookback: '1h',
    start: `${LONG_AGO_MS - 1000}000`,
    end: `${LONG_AGO_MS + 1000}000`,
  });
  const { page, complaints } = await openTab(browser, server, `/search?${link}`);
  await expect.poll(() => listed(page)).toEqual(['old']);
  await page.getByLabel('Operation').selectOption('old');
  await page.getByRole('button', { name: 'Find traces' }).click();
  expect(new URL(page.url()).searchParams.get('end')).toBe(link.get('end'));
  expect(complaints).toEqual([]);
});

test('offers a longer time when nothing matches', async () => {
  const { page } = await openTab(browser, server, '/search?service=a%2Fb');
  await page.getByRole('link', { name: 'Search without a time limit' }).click();
  await expect.poll(() => listed(page)).toEqual(['old']);
});

test("says what is wrong with a search, in the server's words if it was the server that refused", async () => {
  const { page } = await openTab(browser, server, '/search?minDuration=soon');
  expect(await page.getByRole('alert').innerText()).toContain('minDuration must look like 250ms');
  await page.getByLabel('Tags').fill('a="open');
  await page.keyboard.press('Enter');
  expect(await page.getByRole('form').getByRole('alert').innerText()).toContain('not closed');
});
