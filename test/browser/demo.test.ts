import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { openTab } from './tab';

let browser: Browser;
let demo: Spanline;

beforeAll(async () => {
  browser = await launchChromium();
  demo = await Spanline.start(['demo', '--data', temporaryFolder()]);
});

afterAll(async () => {
  await browser?.close();
  await demo?.stop(); // gently, so that it ends the shop's processes too
  await cleanUp();
});

test("searches the demo's traffic and opens a failed checkout that crosses its services", async () => {
  // Each service reports on its own clock. The oldest failure is the first to be whole.
  let traceId = '';
  await expect
    .poll(async () => {
      const { data } = await demo.api('/api/traces?service=payments&tag=error:true');
      const oldest = data.at(-1);
      if (!oldest?.spans.some(({ references }: any) => references.length === 0)) return 'no root';
      traceId = oldest.traceID;
      return Object.values(oldest.processes)
        .map(({ serviceName }: any) => serviceName)
        .sort();
    })
    .toEqual(['catalog', 'orders', 'payments', 'storefront']);

  const { page, complaints } = await openTab(browser, demo, '/');
  const results = page.getByRole('region', { name: 'Results' }).getByRole('link');
  await results.first().waitFor();

  await page.getByLabel('Service', { exact: true }).selectOption('payments');
  await page.getByLabel('Operation').selectOption('authorize card');
  await page.getByLabel('Tags').fill('error=true');
  await page.getByLabel('Min span duration').fill('1 ms');
  await page.getByRole('button', { name: 'Find traces' }).click();
  await expect.poll(() => results.filter({ hasNotText: 'error' }).count()).toBe(0);
  expect(Object.fromEntries(new URL(page.url()).searchParams)).toEqual({
    service: 'payments',
    operation: 'authorize card',
    tags: '{"error":"true"}',
    minDuration: '1ms',
  });

  await results.and(page.locator(`[href="/trace/${traceId}"]`)).click();
  const rows = page.getByRole('treeitem');
  const failed = rows.filter({ hasText: 'authorize card' });
  await failed.getByRole('img', { name: 'error' }).waitFor();
  expect(await page.getByRole('heading', { level: 1 }).innerText()).toMatch(/storefront.*checkout/);
  expect(new Set(await rows.locator('.service').allInnerTexts())).toEqual(
    new Set(['storefront', 'orders', 'catalog', 'payments']),
  );
  expect(await rows.filter({ hasText: 'check for fraud' }).locator('.log-mark').count()).toBe(1);

  await failed.click();
  const details = page.getByRole('complementary', { name: 'Span details' });
  expect(await details.innerText()).toContain('the card issuer did not answer');

  await page.goBack();
  expect(await page.getByLabel('Tags').inputValue()).toBe('error=true');
  await page.goBack();
  await expect.poll(() => page.getByLabel('Tags').inputValue()).toBe('');
  expect(complaints).toEqual([]);
});
