import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { StatusCode } from '../../proto/span';
import { SHORTENED_WARNING, WARNING_KEY } from '../../proto/warnings';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { expectReadable, PHONE } from './readable-on-phone';
import { sendTrace, spanId } from './send-trace';
import { expectPresentable, openTab } from './tab';
import { button, details, during, opened, parameter, row, rows } from './trace-page';

let browser: Browser;
let server: Spanline;

beforeAll(async () => {
  [browser, server] = await Promise.all([
    launchChromium(),
    Spanline.start(['serve', '--data', temporaryFolder(), '--max-result-spans', '20']),
  ]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

const notices = (page: Page) => page.locator('.trace-notice').allTextContents();
const children = (length: number) => Array.from({ length }, (_, at) => ({ id: at + 2, parent: 1 }));

test('a truncated trace says so in every view, and again when its download is opened', async () => {
  await sendTrace(server, 'a1', [{ id: 1 }, ...children(29)]);
  const { page, complaints } = await openTab(browser, server, '/trace/a1?span=ff');
  for (const view of ['Flame graph', 'Self time', 'Timeline']) {
    await page.getByRole('group', { name: 'View' }).getByText(view).click();
    await page.getByRole('button', { name: view, pressed: true }).waitFor();
    expect(await notices(page)).toEqual([
      expect.stringMatching(/^This trace is truncated. Only 20 of .* 30 spans.*--max-result-spans/),
      expect.stringContaining('ff is not here. It may be among the spans that were not read.'),
    ]);
  }
  expect(await page.locator('.trace-header').innerText()).toMatch(/Spans\s+20 of 30/);
  await expectPresentable(page);

  const buffer = Buffer.from(JSON.stringify(await server.api('/api/traces/a1')));
  const file = { name: 'cut.json', mimeType: 'application/json', buffer };
  await page.locator('input[type=file]').setInputFiles(file);
  await page.getByText(/Only 20 of .* The file was saved that way/).waitFor();
  expect(complaints).toEqual([]);
});

test("a phone that scrolls to a link's span still shows that the trace is truncated", async () => {
  await sendTrace(server, 'b1', [{ id: 1 }, ...children(29)]);
  const { page } = await openTab(browser, server, '/trace/b1?span=10');
  const note = details(page).getByText('This trace is truncated.');
  await note.waitFor({ state: 'attached' });
  expect(await note.isVisible()).toBe(false);
  await page.setViewportSize(PHONE);
  await expectReadable(page, note);
});

test('missing parents and spans that lost content are said, and lead to those spans', async () => {
  await sendTrace(server, 'a2', [
    { id: 1 },
    { id: 2, parent: 1, name: 'n'.repeat(5000) },
    { id: 3, parent: 1, attributes: [{ key: WARNING_KEY, value: SHORTENED_WARNING }] },
    { id: 4, parent: 99 },
  ]);
  const { page } = await openTab(browser, server, '/trace/a2?view=self-time');
  const spanOf = { 'Spans are missing': 4, 'Only part of 1 span': 3, 'truncated 1 span': 2 };
  for (const [hasText, id] of Object.entries(spanOf)) {
    await page.getByRole('status').filter({ hasText }).getByRole('button').click();
    await expect.poll(() => parameter(page, 'span')).toBe(spanId(id));
  }
});

test('a trace that just fits, and whose caller is not traced, has no notice', async () => {
  await sendTrace(server, 'a3', [{ id: 1, parent: 99 }, ...children(19)]);
  const { page } = await openTab(browser, server, '/trace/a3?span=A');
  expect(await opened(page)).toBe('app step 10');
  expect(await notices(page)).toEqual([]);
});

test('an address that names an unknown span says so, until that is dismissed', async () => {
  await sendTrace(server, 'a4', [{ id: 1 }]);
  const { page, complaints } = await openTab(browser, server, '/trace/a4');
  for (const [query, key] of [
    ['span=%3Cb%3E', '<b>'],
    ['span=1_2', '1_2'],
    ['view=flame&frame=ff-', 'ff'],
    ['view=self-time&row=ff', 'ff'],
  ]) {
    await page.goto(`/trace/a4?${query}`);
    await page.getByText(`The linked span ${key} is not here.`).waitFor();
    await button(page, 'Dismiss').click();
    await expect.poll(() => notices(page)).toEqual([]);
  }
  expect(complaints).toEqual([]);
});

test('a row counts the matches that it hides', async () => {
  await sendTrace(server, 'a5', [
    { id: 1, name: 'root', ...during(0, 100) },
    { id: 2, parent: 1, name: 'query all', ...during(0, 100) },
    { id: 3, parent: 2, name: 'batch', ...during(0, 100) },
    { id: 4, parent: 3, name: 'query', ...during(0, 100) },
    { id: 5, parent: 3, name: 'query', ...during(10, 20) },
    { id: 6, parent: 1, name: 'log', ...during(30, 40) },
    { id: 7, parent: 6, name: 'write', ...during(30, 40) },
  ]);
  const { page } = await openTab(browser, server, '/trace/a5?q=query&collapsed=all');
  const marks = () =>
    rows(page).evaluateAll((all) =>
      all.map((each) => each.querySelector('.hidden-matches')?.textContent ?? ''),
    );
  await expect.poll(marks).toEqual(['', '2 matches', '']);
  await expectPresentable(page);
  await row(page, 'query all').locator('.twisty').click();
  await expect.poll(marks).toEqual(['', '', '2 matches', '']);
  await button(page, 'Expand all').click();
  await expect.poll(marks).toEqual(Array(7).fill(''));
  await page.getByLabel('Critical path only').check();
  await expect.poll(marks).toEqual(['', '', '1 match', '']);
});

test('a folded traceback shows each of its errors, and a finding names the last', async () => {
  const frames = '  File "/site-packages/a.py", line 1, in call\n    call()\n'.repeat(40);
  const traceback = ["KeyError: 'sku'", 'shop.Declined: card 7']
    .map((error) => `Traceback (most recent call last):\n${frames}${error}\n`)
    .join('\nDuring handling of the above exception, another exception occurred:\n\n');
  await sendTrace(server, 'a6', [
    { id: 1, statusCode: StatusCode.error, statusMessage: traceback },
  ]);
  const { page } = await openTab(browser, server, '/trace/a6');
  await button(page, /failed: shop.Declined: card 7/).click();
  const stack = details(page).locator('[data-syntax=stack-trace]');
  expect(await stack.innerText()).toMatch(/… 74 lines.*KeyError.*… 78 lines.*Declined: card 7/s);
  await details(page).getByRole('button', { name: 'Show more' }).click();
  await expect.poll(() => stack.textContent()).toBe(traceback);
});

test('a frame that parallel calls widen is labelled with what its width shows', async () => {
  await sendTrace(server, 'a7', [
    { id: 1, name: 'root', ...during(0, 90) },
    { id: 2, parent: 1, name: 'fan out', ...during(0, 30) },
    ...[3, 4, 5].map((id) => ({ id, parent: 2, name: 'get', ...during(0, 30) })),
    { id: 6, parent: 1, name: 'render', ...during(30, 90) },
    { id: 7, parent: 6, name: 'draw', ...during(30, 80) },
  ]);
  const { page } = await openTab(browser, server, '/trace/a7?view=flame');
  await expect
    .poll(() => page.locator('.flame-block').allTextContents())
    .toEqual([
      'root 150 ms summed, duration 90 ms · app',
      'fan out 90 ms summed, duration 30 ms · app',
      'render 60 ms · app',
      'get ×3 · 90 ms · app',
      'draw 50 ms · app',
    ]);
});

test('services that usually share a colour differ within a trace, in every view', async () => {
  // Their names hash alike.
  await sendTrace(server, 'a8', [
    { id: 1, service: 'a', ...during(0, 100) },
    { id: 2, parent: 1, service: 'm', ...during(0, 60) },
  ]);
  const { page } = await openTab(browser, server, '/trace/a8?span=2');
  const colours = (selector: string) => () =>
    page.$$eval(selector, (all) =>
      all.map(({ style }) => style.getPropertyValue('--service') || style.fill).sort(),
    );
  const both = ['var(--service-1)', 'var(--service-6)'];
  for (const selector of ['.span-row', '.span-row .service', '.minimap path']) {
    await expect.poll(colours(selector)).toEqual(both);
  }
  expect(await colours('.details .service')()).toEqual([both[1]]);
  await page.keyboard.press('2');
  await expect.poll(colours('.flame-block')).toEqual(both);
  await page.keyboard.press('3');
  await expect.poll(colours('.share-bar')).toEqual(both);
});
