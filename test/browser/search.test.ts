import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { type Sketch, sendTrace } from './send-trace';
import { expectPresentable, openTab } from './tab';

const LONG_AGO_MS = 1_600_000_000_000;
const ODD_TAG = { key: 'guid:url', value: '/find?q=a b&c=1+2#top' };
const MARKUP = '<img src=x onerror=alert(1)>';
const ORDERS = `/search?q=service%3Dshop&lookback=all`;

let browser: Browser;
let server: Spanline;

const results = (page: Page) => page.getByRole('region', { name: 'Results' });
const listed = (page: Page) => results(page).locator('strong').allTextContents();
const box = (page: Page) => page.getByRole('combobox', { name: 'Query' });
const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const parameters = (page: Page) => Object.fromEntries(new URL(page.url()).searchParams);

/** One a second. Every tenth is slow, on shard 7; every 13th fails, for no recorded cause. */
function order(index: number): Sketch {
  const startTimeNs = BigInt(LONG_AGO_MS + 3_600_000 + index * 1000) * 1_000_000n;
  const isSlow = index % 10 === 0;
  return {
    id: 1,
    traceId: (0x1000 + index).toString(16).padStart(32, '0'),
    service: 'shop',
    name: 'order',
    startTimeNs,
    endTimeNs: startTimeNs + BigInt((isSlow ? 900_000 : 10_000) + index * 10) * 1000n,
    statusCode: index % 13 === 5 ? 2 : 0,
    attributes: [{ key: 'db.shard', value: isSlow ? '7' : String(index % 3) }],
  };
}

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const attributes = [ODD_TAG];
  await sendTrace(server, '1', [{ id: 1, name: 'old', service: 'a/b', attributes }], LONG_AGO_MS);
  await sendTrace(server, '2', [{ id: 1, name: MARKUP, attributes }], Date.now() - 120_000);
  await sendTrace(server, '3', [
    { id: 1, name: 'newest', service: 'web' },
    { id: 2, parent: 1, statusCode: 2 },
  ]);
  await sendTrace(
    server,
    '',
    Array.from({ length: 120 }, (_, index) => order(index)),
  );
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('an empty store says how to send a trace, shows the first by itself, and follows live', async () => {
  const empty = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const { page, complaints } = await openTab(browser, empty, '/');
  await page.getByRole('heading', { name: 'No traces yet' }).waitFor();
  await sendTrace(empty, '1', [{ id: 1, name: 'hello' }]);
  await expect.poll(() => listed(page)).toEqual(['hello']);

  await page.keyboard.press('l');
  await page.getByText('Waiting for traces').waitFor();
  await results(page).hover();
  await sendTrace(empty, '2', [{ id: 1, name: 'live' }], Date.now());
  await page.getByText('1 waiting').waitFor();
  await page.mouse.move(0, 0);
  await expect.poll(() => listed(page)).toEqual(['live', 'hello']);

  await sendTrace(
    empty,
    '',
    Array.from({ length: 4200 }, (_, index) => ({ id: 1, traceId: order(index).traceId })),
  );
  await page.getByText('Traces were left out, because they come too fast').waitFor();
  await page.getByText('the latest 200 are listed').waitFor();
  expect(await listed(page)).toHaveLength(200);
  expect(complaints).toEqual([]);

  await empty.stop();
  await page.getByText('Not live').waitFor();
  await button(page, 'Search').click();
  await expect.poll(() => page.getByRole('alert').innerText()).toContain('did not answer');
});

test('completes keys and values, shows a mistake where it is, and keeps the pickers in step', async () => {
  const { page, complaints } = await openTab(browser, server, '/search');
  await expect.poll(() => listed(page)).toEqual(['newest', MARKUP]);
  expect(await results(page).getByRole('link').first().innerText()).toMatch(
    /newest\s+1 error\s+web\s*app\s+2 spans\s+5 ms/,
  );

  const options = () => page.getByRole('listbox').locator('code').allInnerTexts();
  await page.keyboard.type('/gui');
  await expect.poll(options).toEqual([ODD_TAG.key]);
  await page.keyboard.press('ArrowDown');
  await expectPresentable(page);
  await page.keyboard.press('Enter');
  await page.getByRole('option', { name: ODD_TAG.value }).click();
  await page.keyboard.press('Enter');
  await expect.poll(() => listed(page)).toEqual([MARKUP]);
  const tag = `guid:url="${ODD_TAG.value}"`;

  await page.keyboard.type(' duration>250 x');
  await page.keyboard.press('Enter');
  expect(await page.getByRole('alert').innerText()).toContain('a duration with a unit');
  expect(await page.locator('mark').innerText()).toBe('250');
  expect(parameters(page)).toEqual({ q: tag });

  await box(page).fill(`service = web ${tag}`);
  const service = page.getByLabel('Service', { exact: true });
  await expect.poll(() => service.locator(':checked').innerText()).toBe('web');
  await service.selectOption({ label: 'a/b' });
  await page.getByLabel('Operation').selectOption({ label: 'old' });
  await expect.poll(() => box(page).inputValue()).toBe(`service=a/b ${tag} operation=old`);
  await page.getByRole('link', { name: 'Search without a time limit' }).click();
  await expect.poll(() => listed(page)).toEqual(['old']);

  await page.evaluate(() => history.go(-4));
  await expect.poll(() => listed(page)).toEqual(['newest', MARKUP]);
  expect(await box(page).inputValue()).toBe('');
  expect(complaints).toEqual([]);
});

test("turns a link of Jaeger's into a query, and opens a pasted trace id", async () => {
  const range = { start: `${LONG_AGO_MS - 1000}000`, end: `${LONG_AGO_MS + 1000}000` };
  const link = new URLSearchParams({
    ...{ service: 'a/b', tags: JSON.stringify({ [ODD_TAG.key]: ODD_TAG.value }) },
    ...{ minDuration: '1ms', maxDuration: '', lookback: '1h', limit: '20', ...range },
  });
  const { page, complaints } = await openTab(browser, server, `/search?${link}`);
  await expect.poll(() => listed(page)).toEqual(['old']);
  const q = `service=a/b guid:url="${ODD_TAG.value}" duration>=1ms`;
  expect(parameters(page)).toEqual({ q, limit: '20', ...range });

  await page.goto('/search?minDuration=soon');
  expect(await page.getByRole('alert').innerText()).toContain('such as 250ms at character 11');

  await box(page).fill('00000000000000ff');
  await page.keyboard.press('Enter');
  await page.getByText('No trace has this id').waitFor();
  await box(page).fill(`00-${'1'.padStart(32, '0')}-00f067aa0ba902b7-01`);
  for (const key of ['a', 'x', 'v']) await page.keyboard.press(`ControlOrMeta+${key}`);
  await page.waitForURL('/trace/0000000000000001');
  await page.goBack();
  await page.getByText('No trace has this id').waitFor();
  expect(complaints).toEqual([]);
});

test('pages on from a search that was cut short, moves by keys, and returns to its position', async () => {
  const { page, complaints } = await openTab(browser, server, `${ORDERS}&limit=50`);
  await page.getByText('The newest 50 traces').waitFor();
  // The server's own answer, but for the flag: when time runs out cannot be arranged.
  await page.route(
    '**/api/search?*',
    async (route) =>
      route.fulfill({ json: { ...(await (await route.fetch()).json()), cutShort: true } }),
    { times: 1 },
  );
  await button(page, 'Show more').click();
  await page.getByText('The search was cut short').waitFor();
  await button(page, 'Continue the search').click();
  await page.getByText('120 traces', { exact: true }).waitFor();

  const links = results(page).getByRole('link');
  await links.nth(110).focus();
  for (const key of ['x', 'j', 'ArrowDown', 'k', 'x', 'Enter']) await page.keyboard.press(key);
  await page.waitForURL('/trace/0000000000001008?q=service%3Dshop');
  await page.goBack();
  await expect.poll(() => page.locator('a:focus').getAttribute('href')).toContain('1008');
  expect((await links.nth(111).boundingBox())?.y).toBeLessThan(800);

  await button(page, 'Slowest').click();
  await expect.poll(() => links.first().innerText()).toContain('901 ms');
  await page.getByRole('link', { name: 'Compare the two traces' }).click();
  await page.waitForURL('/trace/0000000000001009...0000000000001008');
  expect(complaints).toEqual([]);
});

test('a brush on the plot narrows time and duration, and a point leads to its trace', async () => {
  const { page, complaints } = await openTab(browser, server, `${ORDERS}&limit=200`);
  await page.getByText('120 traces', { exact: true }).waitFor();
  const plot = page.locator('.plot-area');
  expect(await plot.locator('path').count()).toBe(9);
  const { x, y, width, height } = await plot.evaluate((area) =>
    area.getBoundingClientRect().toJSON(),
  );
  await page.mouse.move(x + width * 0.47, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width + 5, y - 5, { steps: 3 });
  await page.mouse.up();
  await page.getByText('6 traces', { exact: true }).waitFor();
  expect(parameters(page).q).toMatch(/^service=shop trace\.duration>=\d+ms$/);

  await plot.locator('circle').first().click();
  await page.waitForURL(/\/trace\/000000000000106e\?q=/);
  expect(complaints).toEqual([]);
});

test('explains what is slow, narrows the search to the cause, and admits when it finds none', async () => {
  const { page, complaints } = await openTab(browser, server, `${ORDERS}&limit=20`);
  await button(page, 'Why slow?').click();
  const cause = page.getByRole('region', { name: 'Why slow?' }).getByRole('article');
  expect(await cause.innerText()).toMatch(
    /db\.shard=7.*slow\s+100%\s+12 of 12\s+others\s+0%\s+0 of 108\s+Examples/s,
  );
  await expectPresentable(page);
  await cause.getByRole('link', { name: 'db.shard=7' }).click();
  await page.getByText('12 traces', { exact: true }).waitFor();
  expect(await box(page).inputValue()).toBe('service=shop db.shard=7');

  await page.goBack();
  await page.getByLabel('Slow threshold').fill('5 s');
  await page.keyboard.press('Enter');
  await page.getByText('none of 120 traces is slow').waitFor();

  await box(page).fill('service=shop error=true');
  await page.keyboard.press('Enter');
  await button(page, 'Why failing?').click();
  await page.getByText('Found no cause, comparing 9 failing traces with 111 others').waitFor();
  await page.getByText('error=true was left out of the query').waitFor();
  expect(complaints).toEqual([]);
});
