import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { thrown } from '../support/group-traffic';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { troubledHour } from '../support/troubled-hour';
import { launchChromium } from './chromium';
import { foundTraces } from './found-traces';
import { expectReadable, PHONE } from './readable-on-phone';
import { expectPresentable, openTab } from './tab';

const MARKUP = '<img src=x onerror=alert()>';
const traffic = troubledHour();
const refunds = traffic.failures.filter(({ kind }) => kind === 'bad refund');
let browser: Browser;
let server: Spanline;

const idsOf = (all: readonly { traceId: string }[]) =>
  [...new Set(all.map(({ traceId }) => traceId))].sort();
const row = (page: Page, text: string) => page.getByRole('row').filter({ hasText: text });

/** The traces that a link opens: as many as fit on a first page. It then goes back. */
async function opened(page: Page, link: { click(): Promise<void> }): Promise<string[]> {
  await link.click();
  await page.waitForURL(/\/search\?/);
  const { traces } = await server.api(`/api/search${new URL(page.url()).search}&limit=100`);
  await page.goBack();
  return idsOf(traces);
}

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve']);
  const odd = makeSpan({ service: 'odd', ...thrown('Odd', MARKUP) });
  await postSpans(server, [...traffic.spans, odd]);
  await vi.waitUntil(async () => (await server.api('/api/errors')).groupCount === 4, 20_000);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('the first page leads from a new error to its details and its traces', async () => {
  const { page, complaints } = await openTab(browser, server, '/');
  const kinds = page.locator('.problems .kind');
  await expect.poll(() => kinds.allInnerTexts()).toEqual(['New error', 'N+1', 'Blocked loop']);
  await expectPresentable(page);
  const first = page.getByRole('listitem').first();
  expect(await opened(page, first.getByRole('link', { name: 'Traces' }))).toEqual(idsOf(refunds));

  await first.getByRole('link', { name: 'Details' }).click();
  await page.getByText('at refund (pay.js)').waitFor();
  await expectPresentable(page);
  const fromCart = refunds.filter(({ endpoint }) => endpoint === 'GET /cart');
  expect(await opened(page, row(page, 'GET /cart').getByRole('link'))).toEqual(idsOf(fromCart));
  const lastStep = await opened(page, page.locator('.trend a').last());
  expect(lastStep).toContain(refunds.at(-1)?.traceId);
  await page.locator('.examples a').first().click();
  await page.waitForURL(/\/trace\//);
  expect(complaints).toEqual([]);
});

test('the first page says when it has nothing, and a search at the root stays a search', async () => {
  const { page } = await openTab(browser, server, `/overview?start=${traffic.endUs}`);
  await page.getByText('Nothing new stands out').waitFor();
  await page.goto('/overview?start=1&end=2');
  await page.getByText('No spans in this time range').waitFor();
  await page.goto('/?service=odd');
  expect(await foundTraces(server, page)).toHaveLength(1);
});

test('errors follow the environment, and their texts stay text', async () => {
  const { page, complaints } = await openTab(browser, server, '/errors');
  await page.getByRole('link', { name: `Odd: ${MARKUP}` }).waitFor();
  await expectPresentable(page);
  await page.getByLabel('Environment').selectOption('staging');
  const inStaging = refunds.filter(({ environment }) => environment === 'staging');
  const count = row(page, 'refund (pay.js)').getByRole('link', {
    name: `${inStaging.length}`,
    exact: true,
  });
  expect(await opened(page, count)).toEqual(idsOf(inStaging));
  await page.setViewportSize(PHONE);
  await expectReadable(page, page.locator('.groups td.number'));
  expect(complaints).toEqual([]);
});

test('queries lead to the requests with an N+1, and to their callers', async () => {
  const { page, complaints } = await openTab(browser, server, '/queries');
  const repeated = traffic.calls.filter(({ isRepeated }) => isRepeated);
  const mark = page.getByRole('link', { name: /^N\+1/ });
  expect(await opened(page, mark)).toEqual(idsOf(repeated));
  await mark.waitFor();
  await expectPresentable(page);
  await page.getByRole('link', { name: /carts/ }).click();
  await expect
    .poll(() => page.getByRole('table', { name: 'Callers' }).getByRole('row').count())
    .toBe(4);
  await page.setViewportSize(PHONE);
  await expectReadable(page, page.locator('.groups td.number'));
  expect(complaints).toEqual([]);
});
