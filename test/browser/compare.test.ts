import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { StatusCode } from '../../proto/span';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { expectReadable, PHONE } from './readable-on-phone';
import { type Sketch, sendTrace, spanId } from './send-trace';
import { expectPresentable, openTab } from './tab';

const [FAST, SLOW] = ['aaaaaaaa00000001', 'bbbbbbbb00000002'];
const MARKUP = '<img class="planted" src="x" onerror="alert(1)">';
const START_MS = Date.now() - 60_000;

let browser: Browser;
let server: Spanline;

const rows = (page: Page) => page.getByRole('treeitem');
const cursor = (page: Page) => page.getByRole('treeitem', { selected: true });
const findings = (page: Page) => page.getByRole('region', { name: 'Findings' });
const expectTexts = (locator: ReturnType<typeof rows>) =>
  expect.poll(async () =>
    (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, ' ').trim()),
  );

function call(
  id: number,
  parent: number | undefined,
  name: string,
  from: number,
  to: number,
): Sketch {
  const [startTimeNs, endTimeNs] = [from, to].map((ms) => BigInt(START_MS + ms) * 1_000_000n);
  return { id, parent, name, startTimeNs, endTimeNs };
}

beforeAll(async () => {
  [browser, server] = await Promise.all([
    launchChromium(),
    Spanline.start(['serve', '--data', temporaryFolder()]),
  ]);
  await sendTrace(server, FAST, [
    call(1, undefined, 'checkout', 0, 100),
    call(2, 1, MARKUP, 0, 10),
    call(3, 1, 'cart', 10, 40),
    call(4, 3, 'query', 10, 30),
    call(5, 1, 'cache', 40, 45),
    call(6, 1, 'pay', 45, 100),
  ]);
  await sendTrace(server, SLOW, [
    call(1, undefined, 'checkout', 0, 200),
    call(2, 1, MARKUP, 0, 10),
    call(3, 1, 'cart', 10, 80),
    ...[0, 1, 2].map((n) => call(10 + n, 3, 'query', 10 + n * 20, 30 + n * 20)),
    { ...call(7, 1, 'fraud', 80, 145), statusCode: StatusCode.error },
    call(6, 1, 'pay', 145, 200),
  ]);
  await sendTrace(server, 'c3', [call(1, undefined, 'batch', 0, 9), call(2, 1, 'checkout', 1, 8)]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('asks for a missing trace, and offers those with the same root', async () => {
  const { page, complaints } = await openTab(browser, server, '/trace/...');
  const offers = page.getByRole('table').getByRole('link');
  await expect.poll(() => offers.count()).toBe(3);
  await page.getByRole('textbox').fill(`https://elsewhere.example/trace/${FAST}?span=1`);
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'Choose trace B' }).waitFor();
  await expectTexts(offers).toEqual(['app checkout 1 error']);
  await expectPresentable(page);

  await page.getByRole('textbox').fill('operation=batch');
  await page.keyboard.press('Enter');
  await offers.filter({ hasText: 'batch' }).click();
  await page.getByText('These traces start with different operations').waitFor();
  expect(page.url()).toContain(`/trace/${FAST}...00000000000000c3`);
  expect(complaints).toEqual([]);

  await page.goto(`/trace/dead...${SLOW}`);
  const missing = page.getByRole('region', { name: 'Trace A' });
  await missing.getByText('Nothing is stored under dead').waitFor();
  await missing.getByRole('link', { name: 'Change' }).click();
  await expectTexts(offers).toEqual(['app checkout']);
});

test('says where time and calls differ, and leads to the spans', async () => {
  const { page, complaints } = await openTab(browser, server, `/trace/${FAST}...${SLOW}`);
  await findings(page).getByText('B took 100 ms (100%) longer than A').waitFor();
  await expectTexts(findings(page).getByRole('listitem')).toEqual([
    '+65 ms app: fraud, under checkout',
    '+40 ms app: query, under cart',
    '−5 ms app: cache, under checkout',
  ]);
  await expectTexts(rows(page)).toEqual([
    'app checkout in A 100 ms in B 200 ms difference +100 ms',
    `app ${MARKUP} in A 10 ms in B 10 ms difference 0`,
    'app cart in A 30 ms in B 70 ms difference +40 ms',
    'app query in A 20 ms in B 3 calls, 60 ms difference +40 ms arose here +40 ms',
    'app cache in A 5 ms in B – difference −5 ms arose here −5 ms',
    'app pay in A 55 ms in B 55 ms difference 0',
    'app fraud in A – in B 65 ms difference +65 ms arose here +65 ms',
  ]);
  await expectPresentable(page);

  await page.keyboard.press('ArrowLeft');
  await page.reload();
  await cursor(page).waitFor();
  await expect.poll(() => rows(page).count()).toBe(1);
  await findings(page).getByRole('button', { name: 'query' }).click();
  await cursor(page).filter({ hasText: 'query' }).waitFor();
  await page.getByLabel('Hide unchanged').check();
  await page.keyboard.press('v');
  await expectTexts(rows(page)).toEqual([
    'app checkout in A 1 call in B 1 call',
    'app cart in A 1 call in B 1 call',
    'app query in A 1 call in B 3 calls +2 calls',
    'app cache in A 1 call in B – Removed',
    'app fraud in A – in B 1 call Added +1 error',
  ]);
  await expectPresentable(page);

  await page.keyboard.press('b');
  await page.getByRole('complementary', { name: 'Span details' }).waitFor();
  expect(page.url()).toMatch(new RegExp(`/trace/${SLOW}\\?.*span=${spanId(10)}`));
  await page.goBack();
  await cursor(page).filter({ hasText: '+2 calls' }).waitFor();

  await page.getByRole('button', { name: 'Swap' }).click();
  await rows(page)
    .filter({ hasText: /fraud.*Removed/ })
    .getByRole('link')
    .click();
  await page.waitForURL(new RegExp(`/trace/${SLOW}\\?span=${spanId(7)}`));
  expect(complaints).toEqual([]);
});

test('draws few rows of a chain 5,000 deep', async () => {
  const chain = (length: number) =>
    Array.from({ length }, (_, at) => ({ id: at + 1, parent: at || undefined }));
  await Promise.all([sendTrace(server, 'd1', chain(4999)), sendTrace(server, 'd2', chain(5000))]);
  const { page, complaints } = await openTab(browser, server, '/trace/d1...d2?by=structure');
  await findings(page).getByRole('button', { name: 'app: step 5000, under step 4999' }).click();
  await expectTexts(cursor(page)).toEqual(['4999 app step 5000 in A – in B 1 call Added']);
  const box = await cursor(page).getByText('step 5000').boundingBox();
  expect(box?.y).toBeLessThan(800);
  expect(box?.width).toBeGreaterThan(60);
  expect(await rows(page).count()).toBeLessThan(60);
  expect(complaints).toEqual([]);
});

/** A request that fetches items one after another, of which the third takes `thirdMs`. */
function sendCart(traceId: string, name: string, itemCount: number, thirdMs = 1): Promise<void> {
  const items = Array.from({ length: itemCount }, (_, at) => {
    const from = at > 2 ? at + thirdMs : at;
    return call(10 + at, 1, `GET /item/${100 + at}`, from, from + (at === 2 ? thirdMs : 1));
  });
  return sendTrace(server, traceId, [call(1, undefined, name, 0, itemCount + thirdMs), ...items]);
}

test('lines up names that differ by an id, says so, and opens the slowest of many calls', async () => {
  await Promise.all([
    sendCart('e1', 'GET /cart/17', 3),
    sendCart('e2', 'GET /cart/42', 30, 90),
    sendCart('e3', 'GET /cart/42/total', 3),
    sendCart('e4', 'GET /orders/17', 3),
  ]);
  const { page, complaints } = await openTab(browser, server, '/trace/e1...');
  const offers = page.getByRole('table').getByRole('link');
  await expectTexts(offers).toEqual(['app GET /cart/42']);
  await offers.click();
  await page.getByText('On 2 call paths, names that differ only by an id were matched').waitFor();
  await expectTexts(rows(page).locator('.path-name')).toEqual([
    'app GET /cart/{id}',
    'app GET /item/{id}',
  ]);
  expect(await page.getByText('different operations').count()).toBe(0);

  await page.getByRole('link', { name: '30 calls' }).click();
  await page.getByRole('complementary').getByRole('heading', { name: 'GET /item/102' }).waitFor();
  expect(new URL(page.url()).searchParams.get('q')).toBe('service=app operation="GET /item/*"');

  await page.goto('/trace/e1...e4');
  await page.getByText('These traces start with different operations').waitFor();
  expect(await rows(page).count()).toBe(4);
  expect(complaints).toEqual([]);
});

test('finds a trace by its short id, if it is among the newest or has been shown', async () => {
  const old = '4bf92f3577b34da6a3ce929d0e0e4736';
  await sendTrace(server, old, [{ id: 1, name: 'old' }], START_MS - 60_000);
  const newer = Array.from({ length: 1000 }, (_, at) => ({
    id: 1,
    traceId: `f${at}`.padEnd(32, 'a'),
  }));
  await sendTrace(server, '0', newer, START_MS - 30_000);
  const { page } = await openTab(browser, server, '/trace/...');
  const offers = page.getByRole('table').getByRole('link');
  const find = async (text: string) => {
    await page.getByRole('textbox').fill(text);
    await page.keyboard.press('Enter');
  };
  await find('BBBBBBBB');
  await expectTexts(offers).toEqual(['app checkout 1 error']);
  await find('4bf92f35');
  await page.getByText('A short id is looked for among the 1,000 newest traces').waitFor();

  await find(`00-${old}-00f067aa0ba902b7-01`);
  await page.getByRole('region', { name: 'Trace A' }).getByText('4bf92f35').waitFor();
  await find('4bf92f35');
  await expectTexts(offers).toEqual(['app old']);

  await page.getByRole('link', { name: 'Search' }).click();
  const query = page.getByRole('combobox', { name: 'Query' });
  await query.fill('4bf92f36');
  await query.press('Enter');
  await page.getByText('No traces match').waitFor();
  await query.fill('4bf92f35');
  await query.press('Enter');
  await expectTexts(offers).toEqual(['app old']);
});

test('can be read on a phone', async () => {
  const { page } = await openTab(browser, server, `/trace/${FAST}...`);
  await page.setViewportSize(PHONE);
  await expectReadable(page, page.locator('tbody :is(td, .one-line)'));
  await page.getByRole('table').getByRole('link').click();
  const texts = page.locator('.trace-card :is(h2 a, dd), .path-row :is(.one-line, a, .slower)');
  for (const aspect of ['Duration', 'Structure']) {
    await page.getByRole('button', { name: aspect }).click();
    await expectReadable(page, texts.filter({ hasNotText: '<img' }));
  }
  const boxes = await rows(page).evaluateAll((all) =>
    all.map((row) => row.getBoundingClientRect().toJSON()),
  );
  expect(boxes.slice(1).map(({ top }) => top)).toEqual(boxes.slice(0, -1).map((box) => box.bottom));
});
