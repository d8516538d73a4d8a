import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline } from '../support/spanline';
import { launchChromium } from './chromium';
import { expectPresentable, openTab } from './tab';
import { hasOpened, tourDemo } from './tour';

let browser: Browser;
let demo: Spanline;

beforeAll(async () => {
  demo = await Spanline.start(['demo']);
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  await demo?.stop(); // gently, so that it ends the shop's processes too
  await cleanUp();
});

test("shows every view of the demo's traffic, in both themes", { timeout: 240_000 }, async () => {
  await expect.poll(() => hasOpened(demo), { timeout: 90_000, interval: 500 }).toBe(true);
  const { page, complaints } = await openTab(browser, demo, '/');
  await tourDemo(page, async (view) => {
    await expectPresentable(page);
    expect(complaints, view).toEqual([]);
  });
});
