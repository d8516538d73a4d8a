import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cleanUp, Spanline } from '../support/spanline';
import { launchChromium } from './chromium';
import { foundTraces } from './found-traces';
import { sendTrace } from './send-trace';
import { expectPresentable, openTab } from './tab';

const DIRECT = '{service=web} > {service=pay}';
const NAME = '<b>direct</b> pay';

let browser: Browser;
let server: Spanline;

beforeAll(async () => {
  browser = await launchChromium();
  const searches = JSON.stringify({ name: NAME, query: DIRECT });
  server = await Spanline.start(['serve', '--store', 'memory', '--searches', searches]);
  const chain = (...services: string[]) =>
    services.map((service, at) => ({ id: at + 1, parent: at || undefined, service }));
  await sendTrace(server, 'a1', chain('web', 'pay'));
  await sendTrace(server, 'a2', chain('web', 'cart', 'pay'));
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('offers a saved search in the empty box and by its name, and runs it', async () => {
  const { page, complaints } = await openTab(browser, server, '/search');
  const box = page.getByRole('combobox', { name: 'Query' });
  const saved = page.getByRole('option', { name: NAME });
  await box.click();
  await saved.waitFor();
  await expectPresentable(page);
  await box.fill('service=');
  await page.getByRole('listbox').getByRole('option', { name: 'cart' }).waitFor();
  expect(await saved.count()).toBe(0);
  await box.fill('DIRECT');
  await saved.waitFor();
  await box.press('ArrowDown');
  await box.press('Enter');
  expect(await foundTraces(server, page)).toEqual(['a1']);
  expect(await box.inputValue()).toBe(DIRECT);
  expect(complaints).toEqual([]);
});

test('loads the regular expression library only for a query that has one', async () => {
  const { page, complaints } = await openTab(browser, server, '/search');
  const hasLibrary = async () => {
    const urls = await page.evaluate(() =>
      performance.getEntriesByType('resource').map(({ name }) => name),
    );
    const scripts = urls.filter((url) => url.endsWith('.js')).map((url) => fetch(url));
    const texts = await Promise.all(scripts.map(async (script) => (await script).text()));
    return texts.some((text) => text.includes('invalid nested repetition operator'));
  };
  await page.locator('.found-traces').waitFor();
  expect(await hasLibrary()).toBe(false);
  const box = page.getByRole('combobox', { name: 'Query' });
  await box.fill('service=~"p[z-a]" x');
  await page.getByRole('alert').getByText('character class range').waitFor();
  expect(await hasLibrary()).toBe(true);
  await box.fill('service=~pa');
  await box.press('Enter');
  await page.getByText('must match the whole value').waitFor();

  const query = encodeURIComponent('{service=~w.b} >> {service!~cart}');
  await page.goto(server.url(16686, `/trace/a2?q=${query}`));
  await page.getByText(/^1 match$|^1 of 1\b/).waitFor();
  expect(complaints).toEqual([]);
});
