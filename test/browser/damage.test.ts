import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { intactAndDamaged } from '../support/damaged-store';
import { cleanUp, type Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { launchChromium } from './chromium';
import { expectPresentable, openTab } from './tab';

const kept = makeSpan({
  name: 'kept-operation',
  traceId: 'ab'.repeat(16),
  tags: { 'span.kind': 'server' },
});
let browser: Browser;
let intact: Spanline;
let damaged: Spanline;

beforeAll(async () => {
  browser = await launchChromium();
  [intact, damaged] = await intactAndDamaged(kept, makeSpan());
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test.each([
  ['/search', kept.name],
  [`/trace/${kept.traceId}`, kept.name],
  [`/trace/${kept.traceId.toUpperCase()}`, kept.name],
  ['/monitor', 'shop'],
])('shows one notice on %s if a file is damaged, and none if not', async (path, content) => {
  const counts: number[] = [];
  for (const server of [intact, damaged]) {
    const { page } = await openTab(browser, server, path);
    await page.locator('main').getByText(content).filter({ visible: true }).first().waitFor();
    counts.push(await page.getByText(DAMAGE_NOTICE).count());
  }
  expect(counts).toEqual([0, 1]);
});

test('removes the notice on a page that reads no spans', async () => {
  const { page } = await openTab(browser, damaged, `/trace/${kept.traceId}`);
  await page.getByText(DAMAGE_NOTICE).waitFor();
  await expectPresentable(page);
  await page.getByRole('link', { name: 'Status' }).click();
  await expect.poll(() => page.getByText(DAMAGE_NOTICE).count()).toBe(0);
});
