import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { launchChromium } from './chromium';
import { sendTrace } from './send-trace';
import { expectPresentable, openTab } from './tab';

const TRACE = '0000000000000abc';
let browser: Browser;
let server: Spanline;

beforeAll(async () => {
  browser = await launchChromium();
  server = await Spanline.start(['serve', '--data', temporaryFolder(), '--base-path', '/a/b/']);
  await sendTrace(server, TRACE, [{ id: 1 }, { id: 2, parent: 1 }]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

/** Serves only what is under `/a/b`, and passes it on with that prefix or without. */
async function startProxy(strips: boolean): Promise<string> {
  const proxy = createServer((incoming, outgoing) => {
    const { method, headers, url = '' } = incoming;
    if (!url.startsWith('/a/b')) return void outgoing.writeHead(404).end();
    const path = strips ? url.replace(/^\/a\/b\/?/, '/') : url;
    const relayed = request(server.url(16686, path), { method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    incoming.pipe(relayed.on('error', () => outgoing.destroy()));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  return `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
}

test.each([
  ['leaves the base path on', false],
  ['strips its prefix', true],
])('works behind a proxy that %s', async (_, strips) => {
  const { page, complaints } = await openTab(browser, await startProxy(strips), `/a/b/trace/abc`);
  await page.getByRole('treeitem').nth(1).waitFor();
  await page.waitForURL(`/a/b/trace/${TRACE}`);
  await page.getByRole('link', { name: 'Status' }).click();
  await page.getByRole('table', { name: 'By protocol' }).waitFor();
  await page.getByRole('link', { name: 'Search', exact: true }).click();
  await page.locator(`a[href^="/a/b/trace/"]`).first().waitFor();
  const hrefs = await page.$$eval('a', (links) => links.map((link) => link.getAttribute('href')));
  expect(hrefs.filter((href) => !href?.startsWith('/a/b/'))).toEqual([]);
  expect(complaints).toEqual([]);

  await page.goto('/a/b?q=service%3Dapp', { waitUntil: 'commit' });
  await page.locator(`a[href^="/a/b/trace/"]`).first().waitFor();
});

test('goes between views by keys, lists the keys, and keeps UTC in the address', async () => {
  const { page, complaints } = await openTab(browser, server, `/trace/${TRACE}`);
  await page.getByRole('treeitem').first().waitFor();
  await page.keyboard.press('?');
  const help = page.getByRole('dialog', { name: 'Keys' });
  expect(await help.innerText()).toMatch(/Service map\s+g\s*d/);
  await expectPresentable(page);
  await page.keyboard.press('Escape');
  await help.waitFor({ state: 'detached' });

  const devTools = await page.context().newCDPSession(page);
  await devTools.send('Emulation.setTimezoneOverride', { timezoneId: 'Asia/Kolkata' });
  await page.keyboard.type('gt');
  const { startedUs } = (await server.api('/api/status')).processes[0];
  const clock = (offsetMinutes: number) =>
    new Date(startedUs / 1000 + offsetMinutes * 60_000).toISOString().slice(11, 19);
  await page.getByText(clock(330)).waitFor();
  await page.keyboard.press('u');
  await page.getByText(clock(0)).waitFor();
  await page.keyboard.type('gm');
  await page.waitForURL(/\/monitor\?.*tz=utc/);
  await page.goBack();
  await page.getByText(clock(0)).waitFor();
  expect(complaints).toEqual([]);
});

test('keeps the time range between the search, the map and the monitor', async () => {
  const { page } = await openTab(browser, server, '/search?q=service%3Dapp&lookback=6h');
  await page.getByRole('link', { name: 'Service map' }).click();
  await page.waitForURL(/dependencies\?lookback=6h$/);
  await page.getByLabel('Focus on').waitFor();
  await page.getByLabel('Time range').selectOption('2d');
  await page.getByRole('link', { name: 'Monitor', exact: true }).click();
  await page.getByRole('slider').first().waitFor();
  await page.keyboard.type('gs');
  await expect.poll(() => page.url()).toMatch(/search\?q=service%3Dapp&lookback=2d$/);
});

test('shows what was received and dropped as it happens, also for other processes', async () => {
  const query = await Spanline.start([
    ...['query', '--data', temporaryFolder()],
    ...['--status-from', `${server.url(14268)},${server.url(4318)}`],
  ]);
  const { page, complaints } = await openTab(browser, query, '/status');
  await page.getByText('Nothing was dropped here').waitFor();
  await page.getByText(/It cannot be read: its \/metrics answered HTTP 404/).waitFor();

  await sendTrace(server, 'def', [{ id: 1 }, { id: 2, traceId: '0'.repeat(32) }]);
  await fetch(server.url(9411, '/api/v2/spans'), { method: 'POST', body: '[{' });
  const socket = createSocket('udp4');
  socket.send('not thrift', server.port(6831), '127.0.0.1', () => socket.close());
  const rowsOf = (name: string | RegExp) => page.getByRole('table', { name }).locator('tbody tr');
  await expect
    .poll(() => rowsOf(/Rejected|By cause/).allInnerTexts())
    .toEqual([
      expect.stringMatching(/not be decoded.*Zipkin over HTTP\s+1 request/s),
      expect.stringMatching(/not be decoded.*over UDP\s+1 datagram/s),
      expect.stringMatching(/invalid.*OTLP over HTTP\s+1 span/s),
    ]);
  expect(await rowsOf('By protocol').allInnerTexts()).toEqual(['OTLP over HTTP\t4\t1']);
  await page.getByText(/^[\d.]+ kB of 10 GB\. Spans are kept for 7 days/).waitFor();
  await expectPresentable(page);
  expect(complaints).toEqual([]);
});

test('fits the header, with the whole text of its picker, from a phone to a laptop', async () => {
  const { page } = await openTab(browser, server, '/status?environment=prod');
  await page.getByLabel('Environment').waitFor();
  for (const width of [390, 601, 768, 1024, 1239, 1240, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    const layout = await page.$eval('.top-bar', (bar) => {
      const picker = bar.querySelector('select') as HTMLElement;
      const [outer, box] = [bar, picker].map((each) => each.getBoundingClientRect());
      picker.style.cssText = 'max-width: none; flex: none';
      const cut = picker.getBoundingClientRect().width - box.width;
      picker.style.cssText = '';
      const isClear = box.top - outer.top >= 4 && outer.bottom - box.bottom >= 4;
      return { overflow: bar.scrollWidth - bar.clientWidth, cut, isClear };
    });
    expect(layout, `at ${width} px`).toEqual({ overflow: 0, cut: 0, isClear: true });
  }
});
