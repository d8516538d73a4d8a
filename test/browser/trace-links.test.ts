import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newLink } from '../../proto/span';
import { Agent, closeAgents } from '../support/mcp-clients';
import { post } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { fileOf } from '../support/trace-files';
import { launchChromium } from './chromium';
import { openTab } from './tab';
import { details, opened, parameter, row, rows } from './trace-page';

let browser: Browser;
let server: Spanline;

beforeAll(async () => {
  [browser, server] = await Promise.all([
    launchChromium(),
    Spanline.start([
      'serve',
      '--data',
      temporaryFolder(),
      '--link',
      'Logs=https://logs.example/{spanId}',
    ]),
  ]);
});

afterAll(async () => {
  await browser?.close();
  await closeAgents();
  await cleanUp();
});

const [EARLY, LATE] = ['f00000000000000b', 'e00000000000000a'];
const timestamp = (Date.now() - 60_000) * 1000;

/** One end of a call whose two ends have one id. */
async function sendEnd(traceId: string, id: string, kind: 'CLIENT' | 'SERVER') {
  const shared = kind === 'SERVER';
  const span = {
    ...{ traceId, id, kind, shared, timestamp, name: `get ${id[0]}` },
    duration: shared ? 500 : 900,
    localEndpoint: { serviceName: shared ? 'api' : 'web' },
    tags: shared ? { error: 'full' } : {},
  };
  const body = Buffer.from(JSON.stringify([span]));
  const { status } = await post(server.url(9411, '/api/v2/spans'), 'application/json', body);
  expect(status).toBe(202);
}

test("a server span that shares its client's id shows that id, and keeps its link", async () => {
  const traceId = '00000000000000b1';
  await sendEnd(traceId, EARLY, 'SERVER');
  const { page, complaints } = await openTab(browser, server, `/trace/${traceId}`);
  await rows(page).click();
  await details(page).waitFor();
  const key = parameter(page, 'span');

  await sendEnd(traceId, EARLY, 'CLIENT');
  // The number that the API gives it becomes the same link.
  await page.goto(`/trace/${traceId}?span=0000000000000001`);
  await expect.poll(() => parameter(page, 'span')).toBe(key);

  for (const kind of ['CLIENT', 'SERVER'] as const) await sendEnd(traceId, LATE, kind);
  await page.reload();
  await expect.poll(() => rows(page).count()).toBe(4);
  expect(await opened(page)).toBe('api get f');
  expect(await details(page).locator('.id').innerText()).toBe(EARLY);
  expect(await details(page).innerText()).not.toMatch(/0{15}|original_span_id/);
  const logs = details(page).getByRole('link', { name: 'Logs' });
  expect(await logs.getAttribute('href')).toBe(`https://logs.example/${EARLY}`);

  await page.goto(`/trace/${traceId}?span=${EARLY}&q=${EARLY}`);
  expect(await opened(page)).toBe('web get f');
  expect(await rows(page).locator('mark').allTextContents()).toEqual(['get f', 'get f']);
  await page.getByRole('searchbox').fill(`${key}`);
  await page.getByText('1 match', { exact: true }).waitFor();
  expect(await row(page, 'api get f').locator('mark').count()).toBe(1);
  expect(complaints).toEqual([]);
});

test('the MCP tools name such a span in the same lasting way', async () => {
  const trace_id = '00000000000000b2';
  for (const kind of ['CLIENT', 'SERVER'] as const) await sendEnd(trace_id, EARLY, kind);
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  const answers = [
    await agent.call('get_trace', { trace_id }),
    await agent.call('get_findings', { trace_id }),
    await agent.call('get_span', { trace_id, span_id: EARLY }),
  ];
  const [span_id] = new RegExp(`${EARLY}_[a-z]+`).exec(answers[0]) ?? [];
  for (const answer of answers) {
    expect(answer).toContain(`${span_id} "api"`);
    expect(answer).not.toContain('0000000000000001');
  }
  for (const kind of ['CLIENT', 'SERVER'] as const) await sendEnd(trace_id, LATE, kind);
  expect(await agent.call('get_span', { trace_id, span_id })).toMatch(/^Span \w+ "api" "get f"/);
});

test('a link to another trace of an opened file stays in the file', async () => {
  const [producer, elsewhere] = [makeSpan({ name: 'send' }), makeSpan()];
  const links = [producer, elsewhere].map(({ traceId, spanId }) => newLink(traceId, spanId));
  const buffer = await fileOf('otlp-json', [producer, makeSpan({ name: 'receive', links })]);
  const { page, complaints } = await openTab(browser, server, '/file');
  const file = { name: 'queue.json', mimeType: 'application/json', buffer };
  await page.locator('input[type=file]').setInputFiles(file);
  await page.getByRole('link', { name: 'receive' }).click();
  await row(page, 'receive').click();

  const outside = details(page).getByRole('definition').filter({ hasText: 'not in this file' });
  expect(await outside.getByRole('link').getAttribute('href')).toMatch(/^\/trace\//);
  await details(page).getByRole('link', { name: 'in another trace' }).click();
  await expect.poll(() => opened(page)).toBe('shop send');
  await page.goBack();
  await expect.poll(() => opened(page)).toBe('shop receive');
  expect(complaints).toEqual([]);
});
