import { readFileSync } from 'node:fs';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ask, oneSpan } from '../support/ask';
import { editableFile } from '../support/files';
import { httpServer } from '../support/sockets';
import { cleanUp, Spanline } from '../support/spanline';
import { launchChromium } from './chromium';
import { openTab } from './tab';

/** Browsers send no Sec-Fetch headers to a plain name, so there the guards have less to go by. */
const [OWN, OTHER] = ['traces.example', 'other.example'];
const ZIPKIN = JSON.stringify([{ traceId: '2'.repeat(16), id: '2'.repeat(16), name: 'a=b' }]);
const READS: [port: number, path: string][] = [
  [16686, '/search'],
  [16686, '/api/traces/1'],
  [16686, '/api/tail'],
  [16686, '/metrics'],
  [16686, '/sampling?service=app'],
  [14268, '/metrics'],
  [14268, '/api/sampling?service=app'],
  [4318, '/sampling?service=app'],
  [5778, '/metrics'],
  [5778, '/sampling?service=app'],
];
const WRITES: [port: number, path: string, body: string][] = [
  [16686, '/api/archive/1', 'a=b'],
  [16686, '/api/v2/spans', ZIPKIN],
  [16686, '/v1/traces', oneSpan(2).body],
  [9411, '/api/v2/spans', ZIPKIN],
  [4318, '/v1/traces', oneSpan(2).body],
  [14268, '/api/traces', 'a=b'],
];
let browser: Browser;
let server: Spanline;
const audit = editableFile('audit.jsonl', '');
const wasArchived = () => readFileSync(audit.path, 'utf8').includes('"event":"admin"');

beforeAll(async () => {
  browser = await launchChromium([OWN, OTHER]);
  server = await Spanline.start(['--allowed-host', OWN, '--audit-file', audit.path]);
  await ask(server.url(4318, '/v1/traces'), oneSpan(1));
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

async function expectUnchanged(): Promise<void> {
  const counters = ['collector_spans_received_total', 'collector_malformed_requests_total'];
  expect(await server.totals(14268, ...counters)).toEqual([1, 0]);
  expect(wasArchived()).toBe(false);
}

/** Runs in the page, and gives the ways by which something came. */
async function readEachWay(url: string): Promise<string[]> {
  const loaded = <Tag extends 'script' | 'iframe'>(tag: Tag) =>
    new Promise<HTMLElementTagNameMap[Tag] | undefined>((resolve) => {
      const element = Object.assign(document.createElement(tag), { src: url });
      element.onload = () => resolve(element);
      element.onerror = () => resolve(undefined);
      document.body.append(element);
    });
  const text = (mode: RequestMode) =>
    fetch(url, { mode }).then(
      (response) => response.ok,
      () => false,
    );
  const ways = {
    fetch: await text('cors'),
    noCors: await text('no-cors'),
    script: await loaded('script'),
    // A stream would never finish loading.
    frame: !url.endsWith('/tail') && (await loaded('iframe'))?.contentDocument,
    events: await new Promise((resolve) => {
      const source = new EventSource(url);
      source.onopen = source.onerror = ({ type }) => {
        source.close();
        resolve(type === 'open');
      };
    }),
  };
  return Object.entries(ways).flatMap(([way, came]) => (came ? `${way} ${url}` : []));
}

/** Runs in the page. */
async function writeEachWay([url, body]: string[]): Promise<void> {
  const json = { 'content-type': 'application/json' };
  for (const init of [{ headers: json }, {}, { mode: 'no-cors' as const }]) {
    await fetch(url, { method: 'POST', body, ...init }).catch(() => {});
  }
  await fetch(url, { method: 'POST', body, mode: 'no-cors', referrerPolicy: 'no-referrer' }).catch(
    () => {},
  );
  const frame = Object.assign(document.createElement('iframe'), { name: `${Math.random()}` });
  const form = document.createElement('form');
  Object.assign(form, { method: 'post', action: url, enctype: 'text/plain', target: frame.name });
  const [name, value = ''] = body.split('='); // which this encoding joins again
  form.append(Object.assign(document.createElement('input'), { name, value }));
  document.body.append(frame, form);
  await new Promise((resolve) => {
    frame.onload = resolve;
    form.submit();
  });
}

test.each([
  ['another port', '127.0.0.1', '127.0.0.1'],
  ['another site', OTHER, '127.0.0.1'],
  ['another site, which uses an allowed name,', OTHER, OWN],
])('a page of %s can neither read nor change a server without tokens', async (_, from, to) => {
  const site = await httpServer((_, response) =>
    response.setHeader('content-type', 'text/html').end(),
  );
  const { page } = await openTab(browser, `http://${from}:${site.port}`, '/');
  const at = (port: number, path: string) => `http://${to}:${server.port(port)}${path}`;
  const [refusedBefore] = await server.totals(14268, 'access_refused_total');

  const read = [];
  for (const [port, path] of READS)
    read.push(...(await page.evaluate(readEachWay, at(port, path))));
  expect(read).toEqual([]);
  expect(page.frames().map((frame) => frame.url())).not.toContain(at(16686, '/search'));
  for (const [port, path, body] of WRITES)
    await page.evaluate(writeEachWay, [at(port, path), body]);
  await expectUnchanged();
  // So the requests did come, and it was not the browser alone that held them back.
  expect((await server.totals(14268, 'access_refused_total'))[0]).toBeGreaterThan(refusedBefore);
});

test('nor can a page whose own name has come to stand for the server', async () => {
  const { page } = await openTab(browser, server, 'about:blank');
  const statusAs = async (name: string, port: number, path: string, body?: string) => {
    // Whatever page this is, it has the origin that the rebound one would have.
    await page.goto(`http://${name}:${server.port(port)}/health`);
    const init = body
      ? { method: 'POST', body, headers: { 'content-type': 'application/json' } }
      : {};
    const status = await page.evaluate(
      ([to, init]: any) => fetch(to, init).then(({ status }) => status),
      [path, init],
    );
    return `${port} ${path} ${status}`;
  };
  for (const [port, path, body] of [...READS, ...WRITES]) {
    expect(await statusAs(OTHER, port, path, body)).toBe(`${port} ${path} 403`);
  }
  await expectUnchanged();
  for (const [port, path] of READS) {
    expect(await statusAs(OWN, port, path)).toBe(`${port} ${path} 200`);
  }
});

test('its own pages may, and they show nothing of signing in', async () => {
  const { page } = await openTab(browser, `http://${OWN}:${server.port(16686)}`, '/trace/1');
  await page.getByRole('button', { name: 'Archive' }).click();
  await page.getByText('Archived.').waitFor();
  expect(await page.getByText(/Sign(ed)? (in|out)/).count()).toBe(0);
  expect(wasArchived()).toBe(true);
  const asForm = { method: 'POST', body: ZIPKIN, headers: { 'content-type': 'text/plain' } };
  expect((await ask(server.url(9411, '/api/v2/spans'), asForm)).status).toBe(202);
});
