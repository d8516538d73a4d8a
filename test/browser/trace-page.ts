import type { Page } from 'playwright-core';

// The parts of the trace page, and times for the spans that are sent to it.

export const rows = (page: Page) => page.getByRole('treeitem');
export const row = (page: Page, name: string) => rows(page).filter({ hasText: name });
export const details = (page: Page) => page.getByRole('complementary', { name: 'Span details' });
export const button = (page: Page, name: string | RegExp) => page.getByRole('button', { name });
export const parameter = (page: Page, name: string) => new URL(page.url()).searchParams.get(name);

/** Each as "service operation". */
export const names = (page: Page) => rows(page).locator('.one-line').allTextContents();
export const atCursor = (page: Page) => page.locator('.cursor .one-line').textContent();
export const opened = (page: Page) =>
  page.getByRole('treeitem', { selected: true }).locator('.one-line').textContent();

const START_MS = Date.now() - 60_000;

export function during(fromMs: number, toMs: number) {
  const [startTimeNs, endTimeNs] = [fromMs, toMs].map((ms) => BigInt(START_MS + ms) * 1_000_000n);
  return { startTimeNs, endTimeNs };
}
