import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { deployedShop, SHOP_MINUTES } from '../support/deployed-shop';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { launchChromium } from './chromium';
import { expectPresentable, openTab } from './tab';

const START_US = Date.parse('2020-09-13T12:00:00Z') * 1000;
const RANGE = `start=${START_US}&end=${START_US + SHOP_MINUTES * MINUTE_US - 1}`;

let browser: Browser;
let server: Spanline;

const picker = (page: Page) => page.getByRole('combobox', { name: 'Environment' });
const environmentOf = (page: Page) => new URL(page.url()).searchParams.get('environment');
const mark = (page: Page) => page.getByRole('link', { name: /^2 <img/ }).first();

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve']);
  const spans = deployedShop(START_US);
  await postSpans(server, spans);
  const counted = async () =>
    (await server.api(`/api/charts?by=none&${RANGE}`)).series[0]?.total.calls;
  await vi.waitUntil(async () => (await counted()) === spans.length, 30_000);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('applies one environment to every page, and keeps it in the address', async () => {
  const { page, complaints } = await openTab(browser, server, `/monitor?${RANGE}`);
  const main = page.locator('main');
  const open = (name: string) => page.getByRole('navigation').getByRole('link', { name }).click();
  await main.getByRole('link', { name: 'bank' }).waitFor();
  await picker(page).selectOption({ label: 'No environment' });
  await main.getByRole('link', { name: 'bank' }).waitFor({ state: 'detached' });
  await main.getByRole('link', { name: 'mail' }).waitFor();

  await open('Service map');
  await expect.poll(() => main.innerText()).toContain('mail');
  expect(await main.innerText()).not.toContain('bank');

  await open('Search');
  await picker(page).selectOption('staging');
  await page.getByRole('combobox', { name: /query/i }).fill('error=true');
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: /^No traces/ }).waitFor();
  expect(environmentOf(page)).toBe('staging');
  await picker(page).selectOption('prod');
  await main
    .getByRole('link', { name: /POST \/pay/ })
    .first()
    .click();
  await page.waitForURL(/\/trace\//);
  expect(environmentOf(page)).toBe('prod');

  await picker(page).selectOption({ label: 'All environments' });
  expect(environmentOf(page)).toBeNull();
  await page.goBack();
  await expect.poll(() => picker(page).inputValue()).toBe('prod');
  expect(complaints).toEqual([]);
});

test('hides the picker if there is one environment, unless a link names another', async () => {
  const lone = await Spanline.start(['serve']);
  await postSpans(lone, [makeSpan({ resourceTags: { 'deployment.environment': 'prod' } })]);
  await vi.waitUntil(async () => (await lone.api('/api/environments')).environments[0], 20_000);
  const { page } = await openTab(browser, lone, '/monitor?environment=gone');
  await expect
    .poll(() => picker(page).getByRole('option').allInnerTexts())
    .toEqual(['All environments', 'gone', 'prod']);
  await picker(page).selectOption('');
  await expect.poll(() => picker(page).count()).toBe(0);
});

test('leads from a mark on a chart to what changed, and on to the traces', async () => {
  const { page, complaints } = await openTab(
    browser,
    server,
    `/monitor?service=shop&environment=prod&${RANGE}`,
  );
  await mark(page).waitFor();
  const [line, plot] = await Promise.all(
    ['.deploy-marks span', '.u-over'].map((each) => page.locator(each).first().boundingBox()),
  );
  expect(line && plot && (line.x - plot.x) / plot.width).toBeCloseTo(15 / 39, 2);
  await expectPresentable(page);

  await mark(page).click();
  const card = page.getByRole('region', { name: /^POST \/pay of shop in prod fails more/ });
  await card
    .getByRole('link', { name: '100% of the added failures begin in bank: charge' })
    .waitFor();
  expect(await page.getByRole('table', { name: 'Deploys' }).locator('tbody tr').count()).toBe(1);
  await expectPresentable(page);

  await card.getByRole('link', { name: '33%' }).click();
  await page.waitForURL(/\/search\?/);
  expect(environmentOf(page)).toBe('prod');
  const { traces } = await server.api(`/api/search${new URL(page.url()).search}&limit=100`);
  expect(traces).toHaveLength(40);
  expect(complaints).toEqual([]);
});

test('marks a breakdown, and says when a deploy was healthy', async () => {
  const { page } = await openTab(
    browser,
    server,
    `/search?by=operation&environment=staging&${RANGE}`,
  );
  await mark(page).click();
  await page.getByRole('cell', { name: 'No regression found, comparing 3 endpoints' }).waitFor();
  expect(await page.locator('.regression').count()).toBe(0);
});
