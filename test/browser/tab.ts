import type { Browser, Page } from 'playwright-core';
import { onTestFinished } from 'vitest';
import type { Spanline } from '../support/spanline';

export interface Tab {
  readonly page: Page;
  /** Console errors (policy violations too), exceptions, dialogs and requests to other origins. */
  readonly complaints: string[];
}

/** Opens a page of the web app in a fresh profile, which is closed when the test ends. */
export async function openTab(browser: Browser, server: Spanline, path: string): Promise<Tab> {
  const baseURL = server.url(16686);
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
