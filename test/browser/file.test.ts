import { once } from 'node:events';
import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MAX_FILE_BYTES } from '../../analysis/query-api/answers';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { fileOf } from '../support/trace-files';
import { launchChromium } from './chromium';
import { expectPresentable, openTab } from './tab';

let browser: Browser;
let server: Spanline;

// One start for both, so that theirs is always the quickest trace.
const startUs = Date.now() * 1000;
const root = makeSpan({ name: 'café <b>', startUs });
const { traceId, spanId: parentSpanId } = root;
const child = makeSpan({ name: 'query', traceId, parentSpanId, startUs });
const others = (length: number) =>
  Array.from({ length }, (_, at) => makeSpan({ name: `job ${at}`, durationUs: 2000 + at }));

async function post(file: Uint8Array | string) {
  const body = new Uint8Array(Buffer.from(file));
  const response = await fetch(server.url(16686, '/api/read-file'), { method: 'POST', body });
  const { data, errors } = await response.json();
  return { status: response.status, data, said: errors?.[0].msg };
}

async function choose(page: Page, button: string, name: string, buffer: Buffer) {
  const chooser = page.waitForEvent('filechooser');
  await page.getByRole('button', { name: button }).click();
  await (await chooser).setFiles({ name, buffer, mimeType: 'application/octet-stream' });
}

beforeAll(async () => {
  [browser, server] = await Promise.all([
    launchChromium(),
    Spanline.start(['serve', '--data', temporaryFolder(), '--max-result-spans', '200']),
  ]);
});

afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

test("the route reads Tempo's and Python's JSON, and says what it repaired", async () => {
  const spans = [{ traceId: 'a1', spanId: 'b1', name: 'from Tempo', endTimeUnixNano: 2e18 }];
  const python = {
    name: 'from Python',
    context: { trace_id: '0xa1', span_id: '0xb2' },
    start_time: null,
  };
  const { data } = await post(
    JSON.stringify({ batches: [{ scopeSpans: [{ spans }] }] }) + JSON.stringify(python),
  );
  const warning = [expect.stringContaining('no ')];
  expect(data[0].spans).toMatchObject([
    { operationName: 'from Tempo', startTime: 2e15, warnings: warning },
    { operationName: 'from Python', startTime: 2e15, warnings: warning },
  ]);
});

test('the route reads every format, adjusts the trace and stores nothing', async () => {
  const formats = ['otlp-json', 'otlp-jsonl', 'otlp-proto', 'zipkin-json', 'jaeger-json'] as const;
  const files = await Promise.all(formats.map((format) => fileOf(format, [child, root, child])));
  const fromWindows = Buffer.from(`\ufeff${files[0]}\r\n`, 'utf16le');
  for (const file of [...files, fromWindows, gzipSync(files[2])]) {
    const { data, said } = await post(file);
    const names = data[0].spans.map((span: any) => span.operationName);
    expect([names.sort(), said]).toEqual([['café <b>', 'query'], undefined]);
  }
  const nameless = await post(await fileOf('otlp-json', [makeSpan({ name: '' })]));
  expect(nameless.data[0].spans[0].operationName).toBe('empty-span-name');
  expect((await server.api('/api/services')).total).toBe(0);
});

test('the route says what is wrong with a file, and keeps to its bounds', async () => {
  const refusals = [
    ['', 400, 'it is empty'],
    ['[]', 400, 'it holds no spans'],
    ['{"spans":[{}]}', 400, 'left out 1 span'],
    [await fileOf('otlp-proto', others(201)), 413, 'over 200 spans (--max-result-spans)'],
    [gzipSync(Buffer.alloc(MAX_FILE_BYTES + 1, ' '), { level: 1 }), 413, 'unpacks to over 128 MiB'],
  ] as const;
  for (const [file, status, words] of refusals) {
    expect(await post(file)).toEqual({ status, data: null, said: expect.stringContaining(words) });
  }

  const stalled = [1, 2].map(() =>
    request(server.url(16686, '/api/read-file'), {
      method: 'POST',
      headers: { expect: '100-continue' },
    }).on('error', () => {}),
  );
  await Promise.all(stalled.map((upload) => once(upload, 'continue')));
  expect((await post('[]')).status).toBe(429);
  for (const upload of stalled) upload.destroy();
  await expect.poll(async () => (await post('[]')).status).toBe(400);
});

test('a file dropped on any page is shown, and asked for again after a reload', async () => {
  const file = await fileOf('jaeger-json', [root, child]);
  const { page, complaints } = await openTab(browser, server, '/status');
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    for (const name of ['one.json', 'two.json']) transfer.items.add(new File([text], name));
    return transfer;
  }, file.toString());
  const target = page.getByText('Drop the file to view its traces');
  await page.dispatchEvent('main', 'dragenter', { dataTransfer });
  await target.dispatchEvent('dragleave', { dataTransfer });
  await target.waitFor({ state: 'detached' });
  await page.dispatchEvent('main', 'dragenter', { dataTransfer });
  await target.dispatchEvent('drop', { dataTransfer });

  await page.getByText('2 files were dropped. Only the first was opened.').waitFor();
  await page.getByRole('treeitem').filter({ hasText: 'query' }).click();
  await page.waitForURL(new RegExp(`/file\\?.*span=${child.spanId}`));
  await page.reload();
  await page.getByRole('heading', { name: 'Open one.json again' }).waitFor();
  await choose(page, 'Choose a file', 'one.json', file);
  await page
    .getByRole('complementary', { name: 'Span details' })
    .getByText('query')
    .first()
    .waitFor();
  expect(complaints).toEqual([]);
});

test('several traces are listed, also of a file that is cut short', async () => {
  const lines = await fileOf('otlp-jsonl', [root, child], others(120));
  const { page, complaints } = await openTab(browser, server, '/file');
  await choose(page, 'Open file', 'day.jsonl', Buffer.from(`${lines}{"resourceSpans":[{`));
  await page.getByRole('heading', { name: '121 traces' }).waitFor();
  await page.getByText(/^Not read to its end: line 3/).waitFor();
  const links = page.getByRole('table').getByRole('link');
  expect(await links.count()).toBe(100);
  await page.getByRole('button', { name: 'Slowest' }).click();
  await page.getByRole('link', { name: 'Next' }).click();
  await expect.poll(() => links.count()).toBe(21);
  await expectPresentable(page);

  await links.last().click();
  await page.getByRole('heading', { name: 'café <b>' }).waitFor();
  await page.goBack();
  await page.getByText('Page 2 of 2').waitFor();
  expect(complaints).toEqual([]);

  await choose(page, 'Open file', 'notes.json', Buffer.from('{"title":"Notes"}'));
  const alert = page.getByRole('alert').filter({ hasText: 'notes.json could not be opened' });
  await alert.getByText('line 1, column 1: an object with "title" is not').waitFor();
});
