import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { checkoutRule, requests, startWebhook } from '../support/alerts';
import { editableFile } from '../support/files';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { launchChromium } from './chromium';
import { expectPresentable, openTab } from './tab';

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('lists the rules, leads to the traces, and shows failed deliveries on Status', async () => {
  const webhook = await startWebhook();
  webhook.status = 503;
  const alerts = [
    checkoutRule(webhook.url, { name: 'slow checkout', when: 'p95 > 500ms' }),
    checkoutRule(webhook.url, { name: 'no orders', query: 'service=orders', when: 'rate < 1/m' }),
    checkoutRule(webhook.url),
    checkoutRule(webhook.url, { name: 'typo', query: 'service=chekout' }),
    checkoutRule(webhook.url, { name: 'not listed', environment: 'staging' }),
  ];
  const { path } = editableFile('spanline.json', { alerts, alertInterval: '100ms' });
  const server = await Spanline.start(['serve', '--store', 'memory', '--config', path]);
  await postSpans(server, requests(100, 30, { statusMessage: '<img src=x> declined' }));
  await expect.poll(async () => (await server.api('/api/alerts')).failures).toHaveLength(1);

  const { page, complaints } = await openTab(browser, server, '/alerts?environment=production');
  await expect
    .poll(() => page.locator('.alert-rule h2').allInnerTexts())
    .toEqual(['Firing checkout errors', 'Unknown no orders', 'Unknown typo', 'OK slow checkout']);
  expect(await page.locator('.alert-firing').innerText()).toMatch(/db\.shard=7.*<img src=x>/);
  await expectPresentable(page);
  await page.locator('.alert-firing').getByRole('link', { name: '30 of 100' }).click();
  await page.getByText('30 traces').first().waitFor();

  await page.getByRole('link', { name: 'Status' }).click();
  const row = page.getByRole('table', { name: 'Failed deliveries' }).locator('tbody tr');
  expect(await row.innerText()).toMatch(/checkout errors.*HTTP 503\. \d+ attempts? failed so far/s);
  expect(complaints).toEqual([]);
});
