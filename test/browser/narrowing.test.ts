import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { foundTraces } from './found-traces';
import { type Sketch, sendTrace } from './send-trace';
import { openTab } from './tab';

const START_MS = Date.parse('2020-09-13T12:00:00Z');
const PAYMENTS = 'service=web operation="POST /pay" env=prod';

let browser: Browser;
let server: Spanline;

const box = (page: Page) => page.getByRole('combobox', { name: 'Query' });
const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const parameters = (page: Page) => Object.fromEntries(new URL(page.url()).searchParams);
const shows = (page: Page, count: string) => page.getByText(count, { exact: true }).waitFor();

async function openSearch(q: string, count: string): Promise<Page> {
  const address = `/search?${new URLSearchParams({ q, lookback: 'all', limit: '300' })}`;
  const { page } = await openTab(browser, server, address);
  await shows(page, count);
  return page;
}

/** Of 200 in production, 24 use shard 7, and 20 of those fail. The other 100 use it, and do not. */
function payment(index: number): Sketch[] {
  const isProduction = index < 200;
  const statusCode = isProduction && index % 10 === 0 ? 2 : 0;
  const shard = statusCode || !isProduction || index % 50 === 1 ? '7' : '1';
  const startTimeNs = BigInt(START_MS + index * 1000) * 1_000_000n;
  const common = {
    traceId: (0x1000 + index).toString(16).padStart(32, '0'),
    statusCode,
    startTimeNs,
  };
  const lasting = (ms: number) => ({ ...common, endTimeNs: startTimeNs + BigInt(ms * 1e6) });
  const env = [{ key: 'env', value: isProduction ? 'prod' : 'staging' }];
  const attributes = [{ key: 'db.shard', value: shard }];
  return [
    { ...lasting(400 - index), id: 1, service: 'web', name: 'POST /pay', attributes: env },
    { ...lasting(1 + index / 4), id: 2, parent: 1, service: 'db', name: 'UPDATE', attributes },
  ];
}

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  await sendTrace(server, '', Array.from({ length: 300 }, (_, index) => payment(index)).flat());
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test.each([
  [`${PAYMENTS} error=true`, '20 traces', '20 traces', '20 traces'],
  [PAYMENTS, '200 traces', '24 traces', '20 traces'],
  ['service=web error=true', '20 traces', '20 traces', '20 traces'],
])("an explanation's links keep to the traces of %s", async (q, all, ofCause, ofOrigin) => {
  const page = await openSearch(q, all);
  const listed = await foundTraces(server, page);
  await button(page, 'Why failing?').click();
  const panel = page.getByRole('region', { name: 'Why failing?' });
  for (const [name, count] of [
    [/^db\.shard=7/, ofCause],
    [/^UPDATE$/, ofOrigin],
  ] as const) {
    await panel.getByRole('link', { name }).first().click();
    await panel.waitFor({ state: 'detached' });
    await shows(page, count);
    expect(await box(page).inputValue()).toContain(`${q} trace.has(`);
    expect(listed).toEqual(expect.arrayContaining(await foundTraces(server, page)));
    await page.goBack();
  }
});

test('a second brush keeps the bound of the first', async () => {
  const page = await openSearch('service=web', '300 traces');
  const brushTo = async (share: number) => {
    const before = await page.getByRole('listitem').count();
    const { x, y, width, height } = (await page.locator('.plot-area').boundingBox()) as any;
    await page.mouse.move(x + width / 2, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + width / 2, y + height * share, { steps: 3 });
    await page.mouse.up();
    await expect.poll(() => page.getByRole('listitem').count()).toBeLessThan(before);
    return parameters(page).q;
  };
  const first = await brushTo(1.05);
  expect(first).toMatch(/^service=web trace\.duration<=\d+ms$/);
  expect((await brushTo(-0.05)).replace(first, '')).toMatch(/^ trace\.duration>=\d+ms$/);
});

test('every control takes the typed query along, and Slowest shows what it sorts by', async () => {
  const page = await openSearch('service=web', '300 traces');
  await box(page).fill('service=db');
  await button(page, 'Slowest').click();
  await page.getByText('300 traces, by their longest matching span').waitFor();
  expect(parameters(page)).toMatchObject({ q: 'service=db', sort: 'slowest' });
  const durations = await page.locator('.result-duration').allInnerTexts();
  const figures = durations.map(Number.parseFloat);
  expect(figures).toEqual(figures.toSorted((a, b) => b - a));
  expect(await page.getByRole('listitem').first().innerText()).toMatch(
    /UPDATE, in a trace of 101 ms.*75\.[78] ms/s,
  );

  await box(page).fill('service=db duration>');
  await box(page).blur();
  await button(page, 'Newest').click();
  await shows(page, '300 traces');
  expect(await box(page).inputValue()).toBe('service=db duration>');
  await box(page).fill('env=staging');
  await button(page, 'Why slow?').click();
  await expect.poll(() => parameters(page)).toMatchObject({ q: 'env=staging', why: 'slow' });
});

test('suggestions do not cover the controls once a value is complete', async () => {
  const page = await openSearch('service=web', '300 traces');
  const options = () => page.getByRole('listbox').locator('code').allInnerTexts();
  // Choosing a complete key still adds its operator.
  await box(page).fill('env');
  await expect.poll(options).toEqual(['env']);
  await box(page).fill('env=STAGING');
  await expect.poll(options).toEqual(['staging']);
  await box(page).fill('env=stagin');
  await expect.poll(options).toEqual(['staging']);
  await page.keyboard.type('g');
  await expect.poll(options).toEqual([]);
  await button(page, 'Slowest').click();
  await expect.poll(() => parameters(page)).toMatchObject({ q: 'env=staging', sort: 'slowest' });
});

test('Search takes an open custom range, which keeps its moments in another zone', async () => {
  const page = await openSearch('service=web', '300 traces');
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Emulation.setTimezoneOverride', { timezoneId: 'Asia/Kolkata' });
  await page.getByLabel('Time range').selectOption('custom');
  const [from, to] = [page.getByLabel(/^From \(/), page.getByLabel(/^To \(/)];
  await from.fill('2020-09-13T17:30:10');
  await to.fill('2020-09-13T17:30:09');
  await page.getByText('The range ends before it begins.').waitFor();
  await to.fill('2020-09-13T17:30:19');
  const hiddenPx = await from.evaluate((field) => {
    const shownPx = field.clientWidth;
    field.style.width = 'max-content';
    return field.clientWidth - shownPx;
  });
  expect(hiddenPx).toBeLessThanOrEqual(0);

  await button(page, 'Local time').click();
  await expect.poll(() => from.inputValue()).toBe('2020-09-13T12:00:10');
  await button(page, 'Search').click();
  await shows(page, '10 traces');
  expect(await from.count()).toBe(0);
});

test('a traceparent is its trace, whichever control sends it', async () => {
  const page = await openSearch('service=web', '300 traces');
  const traceparent = `00-${'1001'.padStart(32, '0')}-00f067aa0ba902b7-01`;
  await box(page).fill(traceparent);
  await page.getByLabel('Time range').selectOption('6h');
  await page.waitForURL('/trace/0000000000001001');
  // The id would lead back here.
  await page.getByRole('link', { name: 'Search', exact: true }).click();
  await shows(page, '300 traces');
  await page.goto(`/search?q=${traceparent}`);
  await page.waitForURL('/trace/0000000000001001');
  expect(await page.getByRole('treeitem').first().innerText()).toContain('POST /pay');
});

test("the top bar's Search returns to the query", async () => {
  const page = await openSearch('env=staging', '100 traces');
  const toSearch = () => page.getByRole('link', { name: 'Search', exact: true }).click();
  await toSearch();
  await page.getByRole('listitem').first().getByRole('link').click();
  await page.getByRole('treeitem').first().waitFor();
  const trace = page.url();
  await page.getByRole('link', { name: 'Status' }).click();
  await toSearch();
  await shows(page, '100 traces');

  await page.goto(trace);
  await toSearch();
  await expect.poll(() => box(page).inputValue()).toBe('env=staging');
});
