import type { Browser, Locator, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { StatusCode } from '../../proto/span';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { fileOf } from '../support/trace-files';
import { launchChromium } from './chromium';
import { sendTrace, spanId } from './send-trace';
import { openTab } from './tab';
import { button, details, during, opened, row, rows } from './trace-page';

let browser: Browser;
let server: Spanline;

beforeAll(async () => {
  [browser, server] = await Promise.all([
    launchChromium(),
    Spanline.start(['serve', '--data', temporaryFolder()]),
  ]);
  await sendTrace(server, 'd1'.repeat(16), [
    { id: 1, service: 'storefront', name: 'POST /checkout', ...during(0, 600) },
    ...Array.from({ length: 500 }, (_, at) => ({
      id: at + 2,
      parent: 1,
      statusCode: at === 400 ? StatusCode.error : StatusCode.unset,
      ...during(at, at + 1),
    })),
  ]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

async function openOnPhone(query: string): Promise<Page> {
  const { page } = await openTab(browser, server, '/file');
  await page.setViewportSize({ width: 390, height: 760 });
  await page.goto(`/trace/${'d1'.repeat(16)}${query}`);
  return page;
}

/** The texts that are cut off, or reach past an edge of the window. */
function unreadable(parts: Locator): Promise<(string | null)[]> {
  return parts.evaluateAll((all) =>
    all
      .filter((each) => {
        const { left, right } = each.getBoundingClientRect();
        return left < 0 || right > innerWidth || each.scrollWidth > each.clientWidth + 1;
      })
      .map(({ textContent }) => textContent),
  );
}

/** Whether a tap on its middle would reach it. */
function isUncovered(part: Locator): Promise<boolean> {
  return part.evaluate((element) => {
    const { x, y, width, height } = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
  });
}

test('the timeline starts at the findings, and scrolls with the page with few rows drawn', async () => {
  const page = await openOnPhone('?q=duration%3C2ms');
  const bar = await row(page, 'POST /checkout').locator('.bar').boundingBox();
  expect(bar?.width).toBeGreaterThan(280);
  expect(await isUncovered(page.getByRole('heading', { level: 1 }))).toBe(true);
  const parts = page.locator('main').locator('h1, .id, button, label, .span-name .one-line');
  expect(await unreadable(parts)).toEqual([]);

  await page.getByRole('heading', { level: 1 }).hover();
  await page.mouse.wheel(0, 1_000_000);
  await expect.poll(() => isUncovered(row(page, 'step 501'))).toBe(true);
  expect(await rows(page).count()).toBeLessThan(60);
  await button(page, 'Next error').click();
  await expect.poll(() => opened(page)).toBe('app step 402');
  await expect.poll(() => isUncovered(row(page, 'step 402'))).toBe(true);
  expect(await isUncovered(button(page, 'Next error'))).toBe(true);
});

test('a link to a span shows its row above its details, also after the window widens', async () => {
  const page = await openOnPhone(`?span=${spanId(501)}`);
  for (const size of [
    { width: 390, height: 760 },
    { width: 900, height: 760 },
  ]) {
    await page.setViewportSize(size);
    await expect.poll(() => isUncovered(row(page, 'step 501'))).toBe(true);
    expect(await unreadable(details(page).locator('h2, dt, dd, button'))).toEqual([]);
  }
});

test('the tables of self time, of spans and of a file show every column', async () => {
  const page = await openOnPhone('?view=self-time');
  const cells = page.locator('th, td');
  await button(page, 'step 2').first().waitFor();
  expect(await unreadable(cells)).toEqual([]);
  await page.getByRole('table').getByRole('button', { name: 'POST /checkout' }).click();
  const listed = page.getByRole('region', { name: 'Spans' }).getByRole('button');
  await expect.poll(() => isUncovered(listed)).toBe(true);
  expect(await unreadable(cells)).toEqual([]);

  const buffer = await fileOf('otlp-json', [makeSpan({ name: 'POST /checkout' }), makeSpan()]);
  const file = { name: 'two.json', mimeType: 'application/json', buffer };
  await page.locator('input[type=file]').setInputFiles(file);
  await page.getByRole('heading', { name: '2 traces' }).waitFor();
  expect(await unreadable(page.locator('main').locator('th, td, button, .one-line'))).toEqual([]);
});

test('keeps the opened span in view when the window turns to the width of a phone', async () => {
  const { page } = await openTab(browser, server, `/trace/${'d1'.repeat(16)}?span=${spanId(40)}`);
  const selected = page.getByRole('treeitem', { selected: true });
  await selected.waitFor();
  await page.setViewportSize({ width: 390, height: 844 });
  await expect.poll(async () => (await selected.boundingBox())?.height).toBe(44);
  const { y, height } = await selected.boundingBox();
  expect(y).toBeGreaterThan(0);
  expect(y + height).toBeLessThanOrEqual((await details(page).boundingBox()).y);
});
