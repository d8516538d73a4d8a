import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { expectReadable, PHONE } from './readable-on-phone';
import { sendTrace } from './send-trace';
import { expectPresentable, openTab } from './tab';

const MARKUP = '<img src="x" onerror="alert(1)">';
/** One more than a page holds. */
const EXPIRED_IDS = Array.from({ length: 21 }, (_, at) => `e${at + 10}`);

let browser: Browser;
let server: Spanline;

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const mark = (page: Page) => page.getByRole('link', { name: 'Archived' });
const isStored = async (id: string) => (await server.api(`/api/traces/${id}`)).data !== null;

beforeAll(async () => {
  const data = temporaryFolder();
  [browser, server] = await Promise.all([
    launchChromium(),
    Spanline.start(['serve', '--data', data]),
  ]);
  for (const id of EXPIRED_IDS) {
    await sendTrace(server, id, [{ id: 1, name: `${id} ${MARKUP}` }]);
    await fetch(server.url(16686, `/api/archive/${id}`), { method: 'POST' });
  }
  await server.stop();
  rmSync(join(data, 'segments'), { recursive: true });
  server = await Spanline.start(['serve', '--data', data]);
  await sendTrace(server, 'a1', [{ id: 1 }]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('marks an archived trace, also after a reload, and unarchives a stored one without asking', async () => {
  const { page, complaints } = await openTab(browser, server, '/trace/a1');
  await button(page, 'Archive').click();
  await mark(page).waitFor();
  await page.reload();
  await mark(page).waitFor();
  await expectPresentable(page);

  await button(page, 'Unarchive').click();
  await page.getByText('It now expires like any other trace.').waitFor();
  await mark(page).waitFor({ state: 'detached' });
  expect(await button(page, 'Archive').evaluate((it) => it === document.activeElement)).toBe(true);
  expect(await isStored('a1')).toBe(true);
  expect(complaints).toEqual([]);
});

test('lists the archive in pages, on a phone too, and asks before it deletes an only copy', async () => {
  const { page } = await openTab(browser, server, '/archive');
  const traces = page.getByRole('table').getByRole('link');
  await expect.poll(() => traces.count()).toBe(20);
  expect(await traces.first().textContent()).toBe(`app e30 ${MARKUP}`);
  await expectPresentable(page);
  await page.setViewportSize(PHONE);
  await expectReadable(page, page.locator('tbody :is(td, .one-line, button)'));

  await page.getByRole('link', { name: 'Next page' }).click();
  await expect.poll(() => traces.allTextContents()).toEqual([`app e10 ${MARKUP}`]);
  const question = page.getByRole('alertdialog', { name: 'Delete the only copy?' });
  for (const key of ['Enter', 'Escape']) {
    await button(page, 'Unarchive').click();
    await expectReadable(page, question);
    await page.keyboard.press(key);
    await page.locator('dialog').waitFor({ state: 'detached' });
  }
  await button(page, 'Unarchive').click();
  await question.waitFor();
  expect(await isStored('e10')).toBe(true);
  await expectPresentable(page);
  await button(page, 'Delete for good').click();
  await page.getByText('No trace is on this page').waitFor();
  expect(await isStored('e10')).toBe(false);

  await page.getByRole('link', { name: 'First page' }).click();
  await traces.filter({ hasText: 'e29' }).click();
  await mark(page).waitFor();
});

test('says why a removal or a download has failed', async () => {
  const { page } = await openTab(browser, server, '/trace/e20');
  await mark(page).waitFor();
  const download = page.getByRole('link', { name: 'Download' });
  await page.route('/api/**', (route) => route.abort());
  await button(page, 'Unarchive').click();
  await page.getByText('Not removed. The server did not answer.').waitFor();
  await download.click();
  await page.getByText('Not downloaded. The server did not answer.').waitFor();

  await page.unroute('/api/**');
  await fetch(server.url(16686, '/api/archive/e20?force=true'), { method: 'DELETE' });
  await download.click();
  await page.getByText('Not downloaded. The trace is no longer stored.').waitFor();
  await button(page, 'Unarchive').click();
  await page.getByText('The trace was no longer in the archive.').waitFor();
  await expect.poll(() => mark(page).count()).toBe(0);
});
