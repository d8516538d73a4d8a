import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { encodeOtlpError } from '../../proto/otlp/protobuf-response';
import { COMPRESSED_MESSAGE, call, EXPORT, rawCall } from '../support/grpc-calls';
import { post, postSpans, sendThroughOpenTracing } from '../support/senders';
import { httpServer } from '../support/sockets';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { launchChromium } from './chromium';
import { expectPresentable, openTab } from './tab';

const PROTOBUF = 'application/x-protobuf';
const SERVE = ['serve', '--store', 'memory'];

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(async () => {
  await browser?.close();
  await cleanUp();
});

const batchOf = (megabytes: number) =>
  Buffer.from(encodeOtlpProtobuf([makeSpan({ name: 'x'.repeat(megabytes << 20) })]));
const rowsOf = (page: Page, name: string) =>
  page.getByRole('table', { name }).locator('tbody tr').allInnerTexts();
const totalsOf = (page: Page) => page.locator('.status-totals .card').allTextContents();

async function expectFitsPhone(page: Page): Promise<void> {
  await page.setViewportSize({ width: 390, height: 800 });
  const overflow = () => page.$eval('.status-page', (each) => each.scrollWidth - each.clientWidth);
  await expect.poll(overflow).toBe(0);
}

test('names the cause, the way out and the latest sender of each rejected request', async () => {
  const server = await Spanline.start(SERVE);
  await fetch(server.url(4318, '/favicon.ico'));
  const { page, complaints } = await openTab(browser, server, '/status');
  await page.getByText('Check the address').waitFor();

  await expect(call(server.port(4317), EXPORT, batchOf(20))).rejects.toThrow('EXHAUSTED');
  await rawCall(server.port(4317), { 'grpc-encoding': 'snappy' }, COMPRESSED_MESSAGE);
  await post(server.url(4318, '/v1/trace?token=hunter2'), PROTOBUF, batchOf(0));
  await post(server.url(4318, '/v1/traces'), PROTOBUF, batchOf(18));
  for (const userAgent of ['first', `<img src=x onerror=alert(1)>${'w'.repeat(5000)}`]) {
    await post(server.url(4318, '/v1/traces'), 'text/plain', batchOf(0), {
      'user-agent': userAgent,
    });
  }
  await expect
    .poll(() => rowsOf(page, 'Rejected'))
    .toEqual(
      [
        /size limit.*--max-body-size.*\d:\d\d from 127.0.0.1 \(grpc-node.*OTLP over gRPC\s+1 request/s,
        /compression is not supported.*gzip.*"snappy".*OTLP over gRPC\s+1 request/s,
        /path that takes no spans.*POST \/v1\/trace\. .*\/v1\/traces.*1 request/s,
        /size limit.*--max-body-size.*from 127.0.0.1.*OTLP over HTTP\s+1 request/s,
        /content type.*\(<img src=x onerror=alert\(1\)>w{1,120}…\).*"text\/plain".*2 requests/s,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  expect(await totalsOf(page)).toContain('Rejected requests6');
  expect(await page.locator('main').innerText()).not.toMatch(/Check the address|hunter2/);
  await expectPresentable(page);
  await expectFitsPhone(page);
  expect(complaints).toEqual([]);
});

test('says why --forward fails, without its credentials, until it works again', async () => {
  let answer: [number, string, Buffer | string] = [400, 'text/plain', 'no tenant for hunter2'];
  const { port } = await httpServer((request, response) => {
    request.resume();
    response.writeHead(answer[0], { 'content-type': answer[1] }).end(answer[2]);
  });
  const forward = `http://me:hunter2@127.0.0.1:${port}/4f9a1c77?key=hunter3`;
  const server = await Spanline.start([...SERVE, '--forward', forward]);
  await postSpans(server, [makeSpan(), makeSpan()]);
  const { page, complaints } = await openTab(browser, server, '/status');
  const note = page.locator('.note').filter({ hasText: 'cannot be forwarded' });
  expect(await note.innerText()).toContain(
    `127.0.0.1:${port}/********/v1/traces answered HTTP 400. It said: no tenant for ********`,
  );
  expect(await totalsOf(page)).toContain('Waiting to be forwarded2');
  await expectPresentable(page);
  await expectFitsPhone(page);

  answer = [400, PROTOBUF, encodeOtlpError('spans are too old')];
  await note.waitFor({ state: 'detached' });
  expect(await rowsOf(page, 'By cause')).toEqual([
    expect.stringMatching(/refused by the other back end.*spans are too old.*2 spans/s),
  ]);
  expect(await totalsOf(page)).toContain('Not forwarded2');
  expect(server.stderr).not.toMatch(/hunter|4f9a1c77/);
  expect(complaints).toEqual([]);
});

test('shows both ends of an agent whose token is refused', async () => {
  const tokens = JSON.stringify([{ name: 'reader', token: 'of-reader', scopes: ['read'] }]);
  const collector = await Spanline.start([...SERVE, '--auth-tokens', tokens]);
  const agent = await Spanline.start(['agent', '--collector', collector.url(4318)]);
  const sources = [agent.url(5778), collector.url(14268).replace('//', '//:of-reader@')];
  const query = await Spanline.start([
    'query',
    '--data',
    temporaryFolder(),
    '--status-from',
    sources.join(),
  ]);
  const reporter = { agentHost: '127.0.0.1', agentPort: agent.port(6832) };
  await sendThroughOpenTracing(require('jaeger-client'), 'shop', reporter);

  const { page, complaints } = await openTab(browser, query, '/status');
  expect(await page.locator('.note').filter({ hasText: 'cannot deliver' }).innerText()).toContain(
    `${collector.url(4318, '/v1/traces')} answered HTTP 401. Set --collector-token`,
  );
  await expect
    .poll(() => rowsOf(page, 'Rejected'))
    .toEqual([expect.stringMatching(/had no token.*from 127.0.0.1 \(spanline\//s)]);
  expect(await totalsOf(page)).toContain('Waiting2');
  expect(complaints).toEqual([]);
});
