import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { StatusCode } from '../../proto/span';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { launchChromium } from './chromium';
import { foundTraces } from './found-traces';
import { expectReadable, PHONE } from './readable-on-phone';
import { expectPresentable, openTab } from './tab';

const START_US = Date.parse('2020-09-13T12:00:00Z') * 1000;
const RANGE = `start=${START_US}&end=${START_US + 599_999_999}`;
const MARKUP = '<img src=x onerror=alert(1)> "*';

let browser: Browser;
let server: Spanline;

const names = (page: Page) => page.locator('.group-figures td:first-child').allInnerTexts();
const row = (page: Page, name: string) => page.getByRole('row').filter({ hasText: name });
const heatMap = (page: Page) => page.getByRole('slider', { name: /^Spans by time and duration/ });

/** The traces that the action opens. It then goes back. */
async function opened(page: Page, action: () => Promise<unknown>): Promise<string[]> {
  await heatMap(page).waitFor();
  await action();
  await page.waitForURL((url) => !url.searchParams.has('by'));
  const found = await foundTraces(server, page);
  await page.goBack();
  return found.sort();
}

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve']);
  const plans = [
    ['a1', 0, 'acme', 10],
    ['a2', 2, 'acme', 11, StatusCode.error],
    ['a3', 9, 'acme', 12],
    ['b1', 2, MARKUP, 900],
    ['b2', 9, MARKUP, 55],
    ['c1', 2, undefined, 14],
  ] as const;
  const spans = plans.map(([id, minute, tenant, ms, statusCode = StatusCode.unset]) =>
    makeSpan({
      ...{ traceId: id.padStart(32, '0'), statusCode, durationUs: ms * 1000 },
      startUs: START_US + minute * 60e6,
      tags: tenant ? { 'tenant.id': tenant } : {},
    }),
  );
  await postSpans(server, spans);
  await vi.waitUntil(async () => (await server.api(`/api/charts?${RANGE}`)).series[0], 20_000);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('chooses keys, a figure and an order, and keeps them in the address', async () => {
  const { page, complaints } = await openTab(browser, server, `/search?${RANGE}`);
  const button = page.getByRole('button', { name: 'Break down' });
  await button.waitFor();
  const loaded = () =>
    page.evaluate(() =>
      performance
        .getEntries()
        .map(({ name }) => name)
        .join(),
    );
  expect(await loaded()).not.toContain('breakdown-panel');
  await button.click();
  await expect.poll(() => names(page)).toEqual(['shop']);
  expect(await loaded()).toContain('breakdown-panel');

  await page.getByLabel('Group by').press('Backspace');
  await page.keyboard.type('ten');
  await page.locator('#group-keys option[value="tenant.id"]').waitFor({ state: 'attached' });
  await page.keyboard.type('ant.id');
  await page.keyboard.press('Enter');
  await expect.poll(() => names(page)).toEqual(['acme', MARKUP, '(not set)']);
  await page.getByRole('group', { name: 'Figure' }).getByText('p95').click();
  await expect.poll(() => names(page)).toEqual([MARKUP, '(not set)', 'acme']);
  await page.getByRole('table').getByRole('button', { name: 'Total time' }).click();
  await page.reload();
  await expect.poll(() => names(page)).toEqual([MARKUP, 'acme', '(not set)']);
  await page.getByRole('slider', { name: /^p95/ }).waitFor();

  await heatMap(page).waitFor();
  await expectPresentable(page);
  await page.setViewportSize(PHONE);
  await expectReadable(page, page.locator('.group-figures .number'));
  expect(complaints).toEqual([]);
});

test('opens exactly the traces of a row, an error count, a point and a cell', async () => {
  const { page, complaints } = await openTab(browser, server, `/search?${RANGE}&by=tenant.id`);
  const click = (name: string) => page.getByRole('link', { name, exact: true }).click();
  expect(await opened(page, () => click(MARKUP))).toEqual(['b1', 'b2']);
  expect(await opened(page, () => click('(not set)'))).toEqual(['c1']);
  const errors = row(page, 'acme').getByTitle('failed calls');
  expect(await opened(page, () => errors.click())).toEqual(['a2']);

  const pressIn = (name: RegExp, keys: string[]) => async () => {
    for (const key of [...keys, 'Enter']) await page.getByRole('slider', { name }).press(key);
  };
  expect(await opened(page, pressIn(/^Calls/, ['End', 'ArrowDown']))).toEqual(['b2']);
  const slowest = ['Home', 'ArrowRight', 'ArrowUp'];
  expect(await opened(page, pressIn(/^Spans by/, slowest))).toEqual(['b1']);
  const clickCell = async () => {
    const { width = 0, height = 0 } = (await heatMap(page).boundingBox()) ?? {};
    await heatMap(page).click({ position: { x: width * 0.25, y: height - 2 } });
  };
  expect(await opened(page, clickCell)).toEqual(['a2', 'c1']);
  expect(complaints).toEqual([]);
});

test('says what is wrong with a key, which can then be removed', async () => {
  const { page } = await openTab(browser, server, `/search?${RANGE}&by=trace.id,kind`);
  await page.getByText('by takes an attribute').waitFor();
  await page.getByRole('button', { name: 'Remove trace.id' }).click();
  await expect.poll(() => names(page)).toEqual(['unspecified']);
});

test('keeps the figures of a row apart on a phone', async () => {
  const { page } = await openTab(browser, server, `/search?by=tenant.id&${RANGE}`);
  await page.setViewportSize({ width: 390, height: 800 });
  await heatMap(page).waitFor();
  const gaps = await page.$$eval('.group-figures .number + .number', (cells) =>
    cells.flatMap((cell) => {
      const [left, right] = [cell.previousElementSibling as Element, cell].map((each) => {
        const range = document.createRange();
        range.selectNodeContents(each);
        return range.getBoundingClientRect();
      });
      return right.left > left.left ? [right.left - left.right] : [];
    }),
  );
  expect(gaps.length).toBeGreaterThan(10);
  expect(Math.min(...gaps)).toBeGreaterThanOrEqual(8);
});
