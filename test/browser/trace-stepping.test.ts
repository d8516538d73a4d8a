import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { SpanKind, StatusCode } from '../../proto/span';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { sendTrace, spanId } from './send-trace';
import { openTab } from './tab';
import { atCursor, button, details, during, names, opened, parameter, row } from './trace-page';

let browser: Browser;
let server: Spanline;

beforeAll(async () => {
  [browser, server] = await Promise.all([
    launchChromium(),
    Spanline.start(['serve', '--data', temporaryFolder()]),
  ]);
  const failed = { statusCode: StatusCode.error };
  await sendTrace(server, 'c1', [
    { id: 1, name: 'root', ...during(0, 100), ...failed },
    { id: 2, parent: 1, name: 'load', ...during(10, 40) },
    { id: 3, parent: 1, name: 'cache', ...during(15, 25) },
    { id: 4, parent: 3, name: 'miss', kind: SpanKind.client, ...during(15, 20) },
    { id: 5, parent: 4, name: 'evict', ...during(16, 18), ...failed },
    { id: 6, parent: 1, name: 'pay', ...during(50, 100), ...failed },
    { id: 7, parent: 6, name: 'bank', ...during(50, 100), ...failed },
  ]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

async function expectSteps(page: Page, steps: [key: string, opened: string][]) {
  for (const [key, name] of steps) {
    await page.keyboard.press(key);
    await expect.poll(() => opened(page)).toBe(`app ${name}`);
  }
}

test('keys step along the critical path in both directions, and the help lists them', async () => {
  const { page } = await openTab(browser, server, '/trace/c1?collapsed=all');
  await page.getByRole('tree').waitFor();
  // "pay" only waits for "bank", and "cache" runs beside "load".
  await expectSteps(page, [
    ['p', 'root'],
    ['p', 'load'],
    ['p', 'bank'],
    ['P', 'load'],
    ['P', 'root'],
    ['P', 'bank'],
  ]);
  await page.keyboard.press('?');
  expect(await page.getByRole('dialog').innerText()).toMatch(
    /Next span on it\s+p\s+Previous span on it\s+P\s+Critical path only\s+x/,
  );
});

test('"critical path only" is kept in the address, and shows an opened span that is off it', async () => {
  const { page, complaints } = await openTab(browser, server, '/trace/c1?q=bank');
  const onPath = ['app root', 'app load', 'app pay', 'app bank'];
  await page.getByRole('tree').press('x');
  await expect.poll(() => names(page)).toEqual(onPath);
  await page.getByRole('searchbox').fill('');
  await expect.poll(() => parameter(page, 'q')).toBeNull();
  await page.reload();
  await expect.poll(() => names(page)).toEqual(onPath);
  await row(page, 'pay').locator('.twisty').click();
  await expect.poll(() => names(page)).toEqual(onPath.slice(0, 3));

  await page.goto(`/trace/c1?only=critical&span=${spanId(4)}`);
  await expect.poll(() => names(page)).toEqual(onPath.toSpliced(2, 0, 'app cache', 'app miss'));
  await row(page, 'miss').getByRole('img', { name: 'error inside' }).waitFor();
  await page.getByLabel('Critical path only').uncheck();
  await row(page, 'evict').waitFor();
  expect(complaints).toEqual([]);
});

test('"next error" begins where the worst error began, and reaches every failed span', async () => {
  const { page } = await openTab(browser, server, '/trace/c1?q=operation%3Dpay');
  await button(page, 'Next error').click();
  await expect.poll(() => opened(page)).toBe('app bank');
  await page.keyboard.press('Escape');
  await details(page).waitFor({ state: 'detached' });
  await expectSteps(page, [
    ['e', 'evict'],
    ['e', 'pay'],
    ['e', 'root'],
    ['e', 'bank'],
    ['E', 'root'],
  ]);
});

test('the arrow keys work after a click on a button, but not in a field or in the details', async () => {
  const { page } = await openTab(browser, server, '/trace/c1?span=2');
  const expectCursor = (name: string) => expect.poll(() => atCursor(page)).toBe(`app ${name}`);
  for (const name of ['Zoom in', 'Expand all', 'Timeline', 'Copy span id']) {
    await button(page, name).click();
    await page.keyboard.press('ArrowDown');
    await expectCursor('cache');
    await page.keyboard.press('ArrowUp');
    await expectCursor('load');
  }
  await details(page).getByRole('button', { name: 'app: root' }).click();
  await expectCursor('root');
  await page.keyboard.press('End');
  await expectCursor('bank');

  for (const key of ['d', 'ArrowUp', '/', 'ArrowUp', 'Escape', 'ArrowUp']) {
    await page.keyboard.press(key);
  }
  await expectCursor('pay');

  await button(page, 'Flame graph').click();
  await page.locator('.flame-block').first().waitFor();
  await page.keyboard.press('ArrowDown');
  expect(await page.locator(':focus').getAttribute('title')).toMatch(/^app: pay,/);
});
