import type { Locator, Page } from 'playwright-core';
import { expect } from 'vitest';

export const PHONE = { width: 390, height: 844 };

/** The page does not scroll sideways, and each text is within the screen and not cut by an ellipsis. */
export async function expectReadable(page: Page, texts: Locator): Promise<void> {
  await texts.first().waitFor();
  const cutTexts = () =>
    texts.evaluateAll((all) =>
      all
        .filter((each) => {
          const { left, right, width } = each.getBoundingClientRect();
          return width === 0 || left < 0 || right > innerWidth || each.scrollWidth > width + 1;
        })
        .map(({ textContent }) => textContent),
    );
  await expect.poll(cutTexts).toEqual([]);
  expect(await page.$eval('main', (main) => main.scrollWidth - main.clientWidth)).toBe(0);
}
