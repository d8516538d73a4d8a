import { source as axeSource } from 'axe-core';
import type { Browser, Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import type { Spanline } from '../support/spanline';

export interface Tab {
  readonly page: Page;
  /** Console errors (policy violations too), exceptions, dialogs and requests to other origins. */
  readonly complaints: string[];
}

/** Opens a page of the web app in a fresh profile, which is closed when the test ends. */
export async function openTab(
  browser: Browser,
  server: Spanline | string,
  path: string,
): Promise<Tab> {
  const baseURL = typeof server === 'string' ? server : server.url(16686);
  const context = await browser.newContext({ baseURL, viewport: { width: 1280, height: 800 } });
  onTestFinished(() => context.close());
  context.setDefaultTimeout(20_000);

  const page = await context.newPage();
  const complaints: string[] = [];
  page.on('console', (message) => {
    if (message.type() === 'error') complaints.push(message.text());
  });
  page.on('pageerror', (error) => complaints.push(String(error)));
  page.on('dialog', (dialog) => {
    complaints.push(`A dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  context.on('request', (request) => {
    if (!request.url().startsWith(`${baseURL}/`)) complaints.push(`A request: ${request.url()}`);
  });
  await page.goto(path);
  return { page, complaints };
}

/** No serious or critical finding of axe, in either theme; and no overflow on a tablet or a phone, even in a wide font. */
export async function expectPresentable(page: Page): Promise<void> {
  await page.evaluate(`window.axe || (() => { ${axeSource} })(); undefined`);
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    const findings = await page.evaluate(async () => {
      await Promise.all(
        document
          .getAnimations()
          .filter(({ effect }) => effect?.getComputedTiming().endTime !== Infinity)
          .map(({ finished }) => finished.catch(() => {})),
      );
      const { violations } = await (window as any).axe.run({ resultTypes: ['violations'] });
      return violations
        .filter(({ impact }: any) => impact === 'serious' || impact === 'critical')
        .map(({ id, nodes }: any) => `${id}: ${nodes[0].html}\n${nodes[0].failureSummary}`);
    });
    expect(findings, colorScheme).toEqual([]);
  }
  const size = page.viewportSize() ?? { width: 1280, height: 800 };
  const overflow = () =>
    page.$$eval('html, main', (all) => all.map((each) => each.scrollWidth - each.clientWidth));
  for (const width of [768, 390]) {
    await page.setViewportSize({ ...size, width });
    for (const font of ['monospace', '']) {
      await page.evaluate((value) => document.body.style.setProperty('font-family', value), font);
      await expect.poll(overflow, { message: `at ${width} px ${font}` }).toEqual([0, 0]);
    }
  }
  await page.setViewportSize(size);
}
