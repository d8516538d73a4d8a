import type { Page } from 'playwright-core';
import type { Spanline } from '../support/spanline';

/** Waits for the search page, and gives the short ids of the traces that its address finds. */
export async function foundTraces(server: Spanline, page: Page): Promise<string[]> {
  await page.waitForURL(/\/search\?/);
  const { traces } = await server.api(`/api/search${new URL(page.url()).search}`);
  return traces.map(({ traceId }: any) => traceId.replace(/^0+/, ''));
}
