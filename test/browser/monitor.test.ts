import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { SpanKind, StatusCode } from '../../proto/span';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { foundTraces } from './found-traces';
import { sendTrace } from './send-trace';
import { expectPresentable, openTab } from './tab';

const START_MS = Date.parse('2020-09-13T12:00:00Z');
const atMinute = (minute: number) => START_MS + minute * 60_000;
/** Eleven points, of which 3 to 9 have no calls. */
const RANGE = `start=${atMinute(0)}000&end=${atMinute(10)}000`;

let browser: Browser;
let server: Spanline;

const chart = (page: Page, title: string) =>
  page.getByRole('slider', { name: new RegExp(`^${title}`) });
const rows = (page: Page) => page.locator('tbody tr td:first-child').allInnerTexts();

async function placeOf(page: Page, title: string, minute: number, fromTop = 0.5) {
  const { x, y, width, height } = (await chart(page, title)
    .locator('.u-over')
    .boundingBox()) as any;
  return [x + 1 + ((width - 2) * minute) / 10, y + height * fromTop] as const;
}

/** The colours that the canvas has above a minute, as `r,g,b`. */
function coloursAt(page: Page, minute: number): Promise<string[]> {
  return chart(page, 'Rate').evaluate((plot, share) => {
    const canvas = plot.querySelector('canvas') as HTMLCanvasElement;
    const { offsetLeft, offsetWidth } = plot.querySelector('.u-over') as HTMLElement;
    const context = canvas.getContext('2d') as CanvasRenderingContext2D;
    const { data } = context.getImageData(offsetLeft + offsetWidth * share, 0, 1, canvas.height);
    const pixels = Array.from({ length: canvas.height }, (_, y) => data.slice(y * 4, y * 4 + 4));
    return pixels.filter((pixel) => pixel[3] === 255).map((pixel) => pixel.slice(0, 3).join());
  }, minute / 10);
}

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  for (const [id, minute, service, name, durationMs, hasFailed] of [
    ['a0', 0, 'shop', 'GET /cart', 10],
    ['a1', 1, 'shop', 'GET /cart', 10],
    ['a2', 2, 'shop', 'GET /cart', 900],
    ['a3', 2.5, 'shop', 'GET /cart', 20, true],
    ['a4', 2.9, 'shop', 'POST /pay', 50, true],
    ['a5', 10, 'shop', 'GET /cart', 10],
    ['b1', 2, 'mail', 'send', 10],
  ] as const) {
    const span = {
      ...{ id: 1, service, name, kind: SpanKind.server },
      endTimeNs: BigInt(atMinute(minute) + durationMs) * 1_000_000n,
      statusCode: hasFailed ? StatusCode.error : StatusCode.unset,
    };
    const inner = { id: 2, parent: 1, service, name: 'inner' };
    await sendTrace(server, id, [span, inner], atMinute(minute));
  }
  await vi.waitUntil(async () => (await server.api(`/api/charts?${RANGE}`)).series[1], 20_000);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('goes from all services to one operation, and from a point to its traces', async () => {
  const { page, complaints } = await openTab(browser, server, `/monitor?${RANGE}&tz=utc`);
  await expect.poll(() => rows(page)).toEqual(['shop', 'mail']);
  await expectPresentable(page);
  await chart(page, 'Rate').locator('.u-over').hover();
  await page.mouse.click(...(await placeOf(page, 'Rate', 2, 0.8)));
  expect(await foundTraces(server, page)).toEqual(['b1']);
  await page.goBack();

  await page.getByRole('link', { name: 'shop' }).click();
  await expect.poll(() => rows(page)).toEqual(['GET /cart', 'POST /pay']);
  await page.getByRole('button', { name: 'Errors' }).click();
  await expect.poll(() => rows(page)).toEqual(['POST /pay', 'GET /cart']);
  await page.mouse.move(...(await placeOf(page, 'Rate', 2)));
  await expect
    .poll(() => chart(page, 'Errors').getAttribute('aria-valuetext'))
    .toBe('Sep 13, 2020, 12:02–12:03: Failed 67%');
  expect(await page.locator('.u-cursor-x:not(.u-off)').count()).toBe(3);
  await page.mouse.click(...(await placeOf(page, 'Errors', 2)));
  expect(await foundTraces(server, page)).toEqual(['a4', 'a3']);
  await page.goBack();

  await page.getByRole('link', { name: 'GET /cart' }).click();
  await page.locator('tr[aria-current]').waitFor();
  await expectPresentable(page);
  await chart(page, 'Errors').focus();
  await page.keyboard.press('Tab');
  for (const key of ['ArrowLeft', 'Enter']) await page.keyboard.press(key);
  expect(await foundTraces(server, page)).toEqual(['a2', 'a3']);
  await page.goBack();

  await page.getByRole('button', { name: 'All spans' }).click();
  await expect.poll(() => rows(page)).toContain('inner');
  expect(complaints).toEqual([]);
});

test('gives the rates of the chart and of the table in one unit', async () => {
  const range = `start=${atMinute(1)}000&end=${atMinute(2)}000`;
  const { page } = await openTab(browser, server, `/monitor?service=shop&${range}`);
  const rates = async () => (await page.locator('main').innerText()).match(/[\d.]+\/\w+/g);
  await expect.poll(rates).toEqual(['2/min', '1.5/min', '0.5/min']);
});

test('leaves gaps, follows the theme, the zone and the window, and zooms by a drag', async () => {
  const { page, complaints } = await openTab(browser, server, `/monitor?service=shop&${RANGE}`);
  await expect.poll(() => coloursAt(page, 0.5)).toContain('47,91,211');
  expect(await coloursAt(page, 6)).not.toContain('47,91,211');
  await page.emulateMedia({ colorScheme: 'dark' });
  await expect.poll(() => coloursAt(page, 0.5)).toContain('134,168,255');

  await page.setViewportSize({ width: 800, height: 800 });
  const canvas = chart(page, 'Rate').locator('canvas');
  await expect.poll(async () => (await canvas.boundingBox())?.width).toBeGreaterThan(700);

  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Emulation.setTimezoneOverride', { timezoneId: 'Asia/Kolkata' });
  await page.mouse.move(...(await placeOf(page, 'Rate', 1)));
  await page.getByText('1 call · Sep 13, 2020, 17:31–17:32').waitFor();

  await page.mouse.down();
  await page.mouse.move(...(await placeOf(page, 'Rate', 4)), { steps: 4 });
  await page.mouse.up();
  await page.waitForURL(`/monitor?service=shop&start=${atMinute(1)}000&end=${atMinute(5) - 1}999`);
  await expect.poll(() => chart(page, 'Rate').getAttribute('aria-valuemax')).toBe('3');
  await page.goBack();
  await expect.poll(() => chart(page, 'Rate').getAttribute('aria-valuemax')).toBe('10');
  expect(complaints).toEqual([]);
});

test('keeps a range that ends now fresh, also for spans that have no kind', async () => {
  const { page, complaints } = await openTab(browser, server, '/status');
  await page.clock.install();
  await page.goto('/monitor?service=plain');
  await page.getByRole('heading', { name: 'No requests in this time range' }).waitFor();
  const refreshed = async () => {
    await page.clock.fastForward(10_000);
    return rows(page);
  };
  await sendTrace(server, 'c1', [{ id: 1, service: 'plain' }]);
  await expect.poll(refreshed).toEqual(['step 1']);
  await page.getByRole('button', { name: 'All spans', pressed: true }).waitFor();
  await sendTrace(server, 'c2', [{ id: 2, service: 'plain' }]);
  await expect.poll(refreshed).toEqual(['step 1', 'step 2']);
  expect(complaints).toEqual([]);

  await page.goto('/monitor?start=9&end=1');
  await page.getByRole('alert').getByText('start must not be after end').waitFor();
});

test('lists a service that has no requests beside those that do, and says how it is counted', async () => {
  await sendTrace(server, 'd1', [{ id: 1, kind: SpanKind.server, service: 'api' }], atMinute(30));
  await sendTrace(server, 'd2', [{ id: 1, service: 'script' }], atMinute(30));
  const range = `start=${atMinute(30)}000&end=${atMinute(31) - 1}999`;
  await vi.waitUntil(async () => (await server.api(`/api/charts?${range}`)).series[1], 20_000);
  const { page } = await openTab(browser, server, `/monitor?${range}`);
  await expect.poll(() => rows(page)).toEqual(['api', 'script (all spans)']);
  expect(await page.locator('.note').allInnerTexts()).toEqual([
    expect.stringContaining('has no requests'),
  ]);
  await page
    .getByRole('row', { name: 'script' })
    .getByRole('link', { name: '1', exact: true })
    .click();
  expect(await foundTraces(server, page)).toEqual(['d2']);
});

test.each(['monitor', 'dependencies'])('the page /%s says which time it counts', async (view) => {
  const range = `start=${atMinute(2) + 20_000}000&end=${atMinute(2) + 40_000}000`;
  const { page } = await openTab(browser, server, `/${view}?${range}&tz=utc`);
  await page.getByText('this covers Sep 13, 2020, 12:02:00 to 12:02:59').waitFor();
  await page.goto(`/${view}?lookback=all&tz=utc`);
  await page.getByText(/This covers .*2020.* to now/).waitFor();
  await page.goto(`/${view}?start=0&end=${atMinute(10)}000&tz=utc`);
  expect(await page.locator('.note').innerText()).toContain('Sep 13, 2020, 12:00:00 to 12:10:59');
});

test('takes a rate over all time from the first count on', async () => {
  const { series } = await server.api(`/api/charts?service=mail&start=0&end=${atMinute(9)}000`);
  expect(series[0].total.perSecond).toBeCloseTo(2 / 480, 5); // its own first count, not the shop's
  expect((await server.api('/api/charts?start=0&end=1000')).series).toEqual([]);
});
