import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import puppeteer, { type Browser, type Page } from 'puppeteer-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { SpanKind } from '../../../proto/span';
import { sendTrace } from '../../browser/send-trace';
import { Spanline, temporaryFolder } from '../../support/spanline';

const WORDS = ['serve', '--data', temporaryFolder()];

let browser: Browser;
let server: Spanline;

function firefoxPath(): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = ['firefox-esr', 'firefox']
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
  if (!found) throw new Error('Found no firefox-esr or firefox on the PATH. Install one.');
  return found;
}

/** A request to `web` that calls `db`, on a shard whose calls fail if it is 7. */
function sendCheckout(traceId: string, shard: string, startMs?: number): Promise<void> {
  const statusCode = shard === '7' ? 2 : 0;
  const attributes = [{ key: 'db.shard', value: shard }];
  const spans = [
    { id: 1, service: 'web', name: 'POST /pay', kind: SpanKind.server, statusCode },
    {
      id: 2,
      parent: 1,
      service: 'db',
      name: 'UPDATE',
      kind: SpanKind.server,
      statusCode,
      attributes,
    },
  ];
  return sendTrace(server, traceId, spans, startMs);
}

beforeAll(async () => {
  server = await Spanline.start(WORDS);
  for (let id = 1; id <= 40; id++) await sendCheckout(`${id}`, id % 4 ? '1' : '7');
  browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: firefoxPath(),
    // The server is reached by its address, so no name need be looked up.
    extraPrefsFirefox: { 'network.dns.disabled': true, 'network.proxy.type': 0 },
  });
});

afterAll(() => browser?.close());

async function openPage(path: string, width = 1440) {
  const page = await browser.newPage();
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(String(error)));
  onTestFinished(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });
  await page.setViewport({ width, height: 800 });
  await page.goto(server.url(16686, path));
  return page;
}

const textOf = (page: Page, selector: string) =>
  page.$$eval(selector, (all) => all.map((each) => each.textContent).join('\n'));
const shows = (page: Page, text: string, selector = 'main') =>
  expect.poll(() => textOf(page, selector)).toContain(text);
const click = (page: Page, tag: string, text: string) =>
  page.locator(`::-p-xpath(//${tag}[contains(., "${text}")])`).click();

test('searches, explains, and reads a trace by mouse and by keys', async () => {
  const page = await openPage('/search');
  await shows(page, '40 traces');
  await page.type('#query', 'service=web');
  await page.keyboard.press('Enter');
  await click(page, 'button', 'Why failing?');
  await click(page, 'a', 'db.shard=7');
  await shows(page, '10 traces', '.results-bar');

  await page.locator('.result-list a').click();
  await page.locator('[role=treeitem]').click();
  await page.keyboard.press('ArrowDown');
  await shows(page, 'db.shard', 'aside');
  await click(page, 'button', 'Flame graph');
  await shows(page, 'UPDATE', '.flame-block');
  await click(page, 'nav//a', 'Search');
  await shows(page, '10 traces', '.results-bar');
});

test('shows the whole of a custom range, and searches in it', async () => {
  const page = await openPage('/search');
  await shows(page, '40 traces');
  await page.select('#range', 'custom');
  const field = await page.waitForSelector('.custom-range input');
  expect((await field.boundingBox()).width).toBeGreaterThan(180);
  await click(page, 'button', 'Apply');
  await expect.poll(() => page.evaluate(() => location.search)).toMatch(/start=\d+&end=\d+/);
  await shows(page, '40 traces');
});

test.each([
  ['/', 'What needs attention'],
  ['/search', 'POST /pay'],
  ['/trace/4', 'UPDATE'],
  ['/trace/1...4', 'UPDATE'],
  ['/dependencies', 'p99'],
  ['/dependencies?view=map', 'An edge shows'],
  ['/monitor', 'Latency'],
  ['/status', 'OTLP over HTTP'],
])('fits %s on a phone', async (path, text) => {
  const page = await openPage(path, 390);
  await shows(page, text);
  const overflow = () =>
    page.$$eval('html, main', (all) => all.map((each) => each.scrollWidth - each.clientWidth));
  await expect.poll(overflow).toEqual([0, 0]);
});

test('draws the map, and follows live across a restart', async () => {
  const page = await openPage('/dependencies');
  await expect.poll(() => page.$$('.map-edge.failing')).toHaveLength(1);
  await click(page, 'nav//a', 'Search');
  await click(page, 'button', 'Live');
  await shows(page, 'Waiting for traces');
  await server.stop();
  await shows(page, 'This page keeps trying');
  server = await Spanline.start(WORDS, { portOffset: server.portOffset });
  await shows(page, 'Waiting for traces');
  await sendCheckout('99', '1', Date.now());
  await shows(page, '1 new trace');
});
