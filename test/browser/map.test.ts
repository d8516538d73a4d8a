import type { Browser, Locator, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { unfinishedCopy } from '../support/partial-rows';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { attributesOf, makeSpan, type SpanSketch } from '../support/spans';
import { launchChromium } from './chromium';
import { foundTraces } from './found-traces';
import { expectReadable, PHONE } from './readable-on-phone';
import { type Sketch, sendTrace, spanId } from './send-trace';
import { expectPresentable, openTab } from './tab';

const { server: serves, client, producer, consumer } = SpanKind;
const ODD = '<img src=x onerror=alert(1)> "*" and a name that is far too long for its box';
const LONG_AGO_MS = 1_600_000_000_000;
const FAILED = { statusCode: StatusCode.error };

let browser: Browser;
let server: Spanline;

const chain = (...services: string[]): Sketch[] =>
  services.map((service, at) => ({ id: at + 1, parent: at || undefined, service, kind: serves }));
const naming = (service: string, kind: SpanKind, tags: Record<string, string>): Sketch => ({
  id: 1,
  service,
  kind,
  attributes: attributesOf(tags),
});
const titled = (page: Page, start: string) =>
  page.locator('svg a').filter({ has: page.locator('title', { hasText: start }) });
const names = async (page: Page) =>
  (await page.locator('.map-node .name').allTextContents()).sort();

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const queue = { 'messaging.system': 'kafka', 'messaging.destination.name': 'paid/eu' };
  const traces: Record<string, Sketch[]> = {
    a1: chain('web', 'cart', 'web'),
    a2: [{ ...naming('web', client, { 'peer.service': 'cart' }), ...FAILED }],
    a3: [naming('cart', client, { 'db.system': 'postgresql', 'db.name': 'carts' })],
    a4: [naming('cart', client, { 'db.type': 'redis', 'peer.service': 'cart' })],
    a5: [naming('cart', producer, queue)],
    a6: [naming('__proto__', consumer, queue)],
    a7: [naming('web', client, { 'peer.service': ODD })],
    a8: [naming('web', client, { 'peer.service': 'web' })],
    a9: chain('alone'),
  };
  for (const [id, spans] of Object.entries(traces)) await sendTrace(server, id, spans);
  await vi.waitUntil(async () => (await server.api('/api/graph')).edges.length === 8, 20_000);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test('draws cycles, loops, databases and queues, and each edge finds its own traces', async () => {
  const { page, complaints } = await openTab(browser, server, '/dependencies');
  await expect.poll(() => page.locator('.map-edge').count()).toBe(8);
  expect(await page.locator('.map-node.is-database, .map-node.is-queue').count()).toBe(3);
  expect(await page.locator('.map-edge.failing text').allTextContents()).toEqual([
    expect.stringMatching(/^2\/h · [45][.\d]* ms$/),
    '50% failed',
  ]);
  await expectPresentable(page);

  for (const [edge, traces] of Object.entries({
    'web → cart 2 calls': ['a2', 'a1'],
    'web → cart 1 failed': ['a2'],
    'cart → web': ['a1'],
    'web → web': ['a8'],
    'web → <img': ['a7'],
    'cart → postgresql/carts': ['a3'],
    'cart → cart': ['a4'],
    'cart → kafka/paid/eu': ['a5'],
    'kafka/paid/eu → __proto__': ['a6'],
  })) {
    await titled(page, edge).locator('text').click();
    expect((await foundTraces(server, page)).sort(), edge).toEqual(traces.sort());
    await page.goBack();
  }
  expect(complaints).toEqual([]);
});

test('pans, zooms and fits, and a drag that begins on a node does not click it', async () => {
  const { page, complaints } = await openTab(browser, server, '/dependencies');
  const node = titled(page, 'web (service)').locator('path');
  const box = async () => (await node.boundingBox()) as any;
  const fitted = await box();
  await page.mouse.move(fitted.x + 5, fitted.y + 5);
  await page.mouse.down();
  await page.mouse.move(fitted.x + 105, fitted.y + 45, { steps: 3 });
  await page.mouse.up();
  await expect.poll(async () => Math.round((await box()).x - fitted.x)).toBe(100);
  await page.mouse.wheel(0, -200);
  await expect.poll(async () => (await box()).width).toBeGreaterThan(fitted.width * 1.3);
  const zoomed = await box();
  expect(Math.abs(zoomed.x - fitted.x - 100)).toBeLessThan(5);

  await page.reload();
  expect(Math.abs((await box()).x - zoomed.x)).toBeLessThan(2);
  await page.keyboard.press('0');
  await expect.poll(box).toEqual(fitted);
  expect(new URL(page.url()).search).toBe('');
  expect(complaints).toEqual([]);
});

test('focuses on a node, which leads on, and lists the same edges for the keyboard', async () => {
  const { page, complaints } = await openTab(browser, server, '/dependencies?lookback=15m');
  await titled(page, 'kafka/paid/eu (queue)').click();
  await expect.poll(() => names(page)).toEqual(['__proto__', 'cart', 'kafka/paid/eu']);
  const bar = page.getByRole('region', { name: 'In focus' });
  await bar.getByRole('link', { name: 'Traces' }).click();
  expect((await foundTraces(server, page)).sort()).toEqual(['a5', 'a6']);
  await page.goBack();

  await page.getByLabel('Focus on').selectOption({ label: 'web' });
  await page.getByRole('main').focus();
  await page.keyboard.press('t');
  await page.getByRole('button', { name: 'Errors' }).press('Enter');
  const rows = page.getByRole('table', { name: 'Edges' }).locator('tbody tr');
  await expect.poll(() => rows.count()).toBe(4);
  expect(await rows.first().innerText()).toMatch(/^web\s+cart\s+2\s+\S+\s+50%/);
  await expectPresentable(page);
  await rows.getByRole('link', { name: '50%' }).press('Enter');
  expect(await foundTraces(server, page)).toEqual(['a2']);
  await page.goBack();
  await bar.getByRole('link', { name: 'Monitor' }).click();
  await page.waitForURL('/monitor?service=web&lookback=15m');

  await page.goto('/dependencies?service=gone');
  await page.getByRole('link', { name: 'see the whole map' }).click();
  await expect.poll(async () => (await names(page)).length).toBe(8);
  expect(complaints).toEqual([]);
});

test('draws a bounded part of a huge graph, with its failing edge, and says so', async () => {
  const range = `start=${LONG_AGO_MS}000&end=${LONG_AGO_MS + 1000}000`;
  const { page, complaints } = await openTab(browser, server, `/dependencies?${range}`);
  await page.getByRole('heading', { name: 'No spans in this time range' }).waitFor();

  const spans = chain(...Array.from({ length: 300 }, (_, at) => `service-${1000 + at}`));
  await sendTrace(server, 'b1', spans.with(299, { ...spans[299], ...FAILED }), LONG_AGO_MS);
  await expect.poll(async () => (await server.api(`/api/graph?${range}`)).edges.length).toBe(299);
  await page.reload();
  await page.getByText('240 nodes and 241 edges are left out').waitFor();
  expect(await page.locator('.map-edge.failing').count()).toBe(1);
  await page.getByRole('button', { name: 'Table' }).click();
  await page.getByText('the first 200 of 299 rows').waitFor();
  await page.getByLabel('Focus on').selectOption({ label: 'service-1200' });
  await page.getByRole('button', { name: 'Map' }).click();
  await expect.poll(() => names(page)).toEqual(['service-1199', 'service-1200', 'service-1201']);
  expect(complaints).toEqual([]);
});

test('says on the map and on the monitor what counts as others', async () => {
  const startUs = (LONG_AGO_MS - 86_400_000) * 1000;
  const range = `start=${startUs}&end=${startUs + 1}`;
  const crawl = (at: number) => {
    const tags = { 'server.address': `host-${at}` };
    return makeSpan({ service: 'crawler', name: `GET /${at}`, kind: client, tags, startUs });
  };
  await postSpans(
    server,
    Array.from({ length: 4100 }, (_, at) => crawl(at)),
  );
  const counted = async () => (await server.api(`/api/charts?${range}`)).series[0]?.total.calls;
  await expect.poll(counted).toBe(4100);

  const { page, complaints } = await openTab(browser, server, `/dependencies?${range}`);
  await page.getByText(/too many nodes or edges .* calls in all, count as \(others\)/).waitFor();
  await page.goto(server.url(16686, `/monitor?service=crawler&${range}`));
  await page.getByText(/too many services or operations .* spans in all/).waitFor();
  await page.getByLabel('Service', { exact: true }).selectOption({ label: 'All services' });
  await page.getByText('too many services or operations').waitFor({ state: 'detached' });
  expect(complaints).toEqual([]);
});

test('opens as a table on a phone, with the drawing a tap away', async () => {
  const { page, complaints } = await openTab(browser, server, '/status');
  await page.setViewportSize(PHONE);
  await page.getByRole('link', { name: 'Service map' }).click();
  await expectReadable(page, page.getByRole('table', { name: 'Edges' }).locator('td.number'));
  await page.getByRole('button', { name: 'Map', exact: true }).click();
  await page.reload();
  await page.locator('.map-edge').first().waitFor({ state: 'attached' });
  expect(complaints).toEqual([]);
});

test("opens an edge's own calls, and not those that reach its callee another way", async () => {
  const own = await Spanline.start(['serve', '--store', 'memory']);
  const startUs = (Date.now() - 120_000) * 1000;
  const traceOf = (at: number, services: string[], last: SpanSketch): Span[] => {
    const traceId = at.toString(16).padStart(32, '0');
    return services.map((service, depth) =>
      makeSpan({
        ...{ traceId, service, kind: serves, startUs: startUs + at, durationUs: 1000 + at },
        ...{ spanId: spanId(depth + 1), parentSpanId: depth > 0 ? spanId(depth) : '' },
        ...(service === 'pay' && last),
      }),
    );
  };
  const numbers = (from: number, count: number) =>
    Array.from({ length: count }, (_, at) => from + at);
  // Those through the cart are newer and slower, so they would lead a list that had them.
  const [hung, hungCall] = traceOf(999, ['gateway', 'pay'], {});
  await postSpans(own, [
    ...numbers(1, 100).flatMap((at) => traceOf(at, ['gateway', 'pay'], at <= 10 ? FAILED : {})),
    ...numbers(101, 40).flatMap((at) =>
      traceOf(at, ['gateway', 'cart', 'pay'], at <= 120 ? FAILED : {}),
    ),
    ...[hung, unfinishedCopy(hungCall, 9e6)],
  ]);
  const { page, complaints } = await openTab(browser, own, '/dependencies');
  const opened = async (link: Locator) => {
    await link.click();
    await page.waitForURL(/\/search\?/);
    await page.locator('.found-traces').waitFor();
    const address = new URL(page.url());
    address.searchParams.set('limit', '1000');
    const { traces } = await own.api(`/api/search${address.search}`);
    await page.goBack();
    return traces.map(({ traceId }) => Number.parseInt(traceId, 16));
  };
  const downFrom = (count: number) => numbers(1, count).reverse();
  const label = (title: string) => titled(page, title).locator('text');
  expect(await opened(label('gateway → pay 10 failed'))).toEqual(downFrom(10));
  expect(await opened(label('gateway → pay 100 calls'))).toEqual(downFrom(100));
  expect(await opened(label('cart → pay 20 failed'))).toEqual(numbers(101, 20).reverse());

  await page.keyboard.press('t');
  const row = page.locator('tbody tr', { hasText: /gateway.*pay/ });
  expect(await opened(row.locator('a[href*="sort=slowest"]').first())).toEqual(downFrom(100));

  await page.goto(own.url(16686, '/monitor'));
  const slowest = page.locator('tbody tr', { hasText: 'pay' }).locator('a[href*="sort=slowest"]');
  expect(await opened(slowest.first())).toEqual(downFrom(140));
  expect(complaints).toEqual([]);
});
