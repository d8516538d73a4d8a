import { gzipSync } from 'node:zlib';
import type { Browser, Page } from 'playwright-core';
import { SpanKind, StatusCode } from '../../proto/span';
import { launchChromium } from '../../test/browser/chromium';
import { type Sketch, sendTrace, spanId } from '../../test/browser/send-trace';
import { Spanline, temporaryFolder } from '../../test/support/spanline';
import { printTable, sized, spread } from '../report';

// For the functions that run in the page. The DOM's own types would clash with Node's `fetch`.
declare const document: {
  querySelectorAll(selector: string): { length: number };
  elementFromPoint(x: number, y: number): { closest(selector: string): unknown } | null;
};
declare function requestAnimationFrame(run: (timeMs: number) => void): void;

const TRACE_ID = 'b16'.padStart(16, '0');
const SPAN_COUNT = 100_000;
const ROUNDS = sized(5, 1);
const SCROLL_STOPS = 100;

export async function benchWeb(): Promise<void> {
  const server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const browser = await launchChromium();
  try {
    await sendLargeTrace(server, TRACE_ID, SPAN_COUNT);
    const rounds: Record<string, number>[] = [];
    while (rounds.length < ROUNDS) rounds.push(await inFreshPage(browser, server, openLargeTrace));
    const figuresOf = (name: string): number[] => rounds.map((round) => round[name]);
    printTable(
      `Web app: a trace of ${SPAN_COUNT.toLocaleString('en')} spans in Chromium (${ROUNDS} rounds)`,
      Object.keys(rounds[0]).map((name) => [name, spread(figuresOf(name), 0)]),
    );
    const bytes = await inFreshPage(browser, server, firstPageScriptBytes);
    printTable('Web app: the first page', [['JavaScript, kB gzipped', (bytes / 1000).toFixed(1)]]);
  } finally {
    await browser.close();
    await server.stop();
  }
}

/** With an empty cache. */
async function inFreshPage<Result>(
  browser: Browser,
  server: Spanline,
  use: (page: Page) => Promise<Result>,
): Promise<Result> {
  const page = await browser.newPage({
    baseURL: server.url(16686),
    viewport: { width: 1440, height: 900 },
  });
  page.setDefaultTimeout(120_000);
  return use(page).finally(() => page.close());
}

async function openLargeTrace(page: Page): Promise<Record<string, number>> {
  await page.goto(`/trace/${TRACE_ID}`);
  await page.waitForFunction(() => document.querySelectorAll('[role=treeitem]').length);
  const usableMs = await paintedAtMs(page);
  const answeredMs = await page.evaluate(() => {
    const requests = performance.getEntriesByType('resource');
    const trace = requests.find(({ name }) => name.includes('/api/traces/'));
    return trace?.duration ?? Number.NaN;
  });
  const { mostElements, msPerStop } = await scrollThrough(page);

  await page.keyboard.press('End');
  await page.locator(`#span-row-${SPAN_COUNT - 1}.cursor`).waitFor();
  const askedAtMs = await paintedAtMs(page);
  await page.getByLabel('Find in the trace').fill(spanId(SPAN_COUNT));
  await page.locator('.find-count', { hasText: '1 match' }).waitFor();
  return {
    'From navigation to painted rows, ms': usableMs,
    '  of which the request for the trace': answeredMs,
    'A jump of the scroll bar, ms': msPerStop,
    'Most elements while scrolling': mostElements,
    'The first find, ms': (await paintedAtMs(page)) - askedAtMs,
  };
}

/** By the page's clock, which starts at the navigation. */
function paintedAtMs(page: Page): Promise<number> {
  return page.evaluate(async () => {
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    return performance.now();
  });
}

/** From top to bottom, waiting at each stop until the row in the middle has been drawn. */
function scrollThrough(page: Page): Promise<{ mostElements: number; msPerStop: number }> {
  return page.locator('[role=tree]').evaluate(async (rows, stops) => {
    const { left, top, height } = rows.getBoundingClientRect();
    const startMs = performance.now();
    let mostElements = 0;
    for (let stop = 1; stop <= stops; stop++) {
      rows.scrollTop = (rows.scrollHeight * stop) / stops;
      for (
        let frames = 0;
        !document.elementFromPoint(left + 9, top + height / 2)?.closest('[role=treeitem]');
        frames++
      ) {
        if (frames > 1000) throw new Error(`No row was drawn at ${rows.scrollTop} px.`);
        await new Promise(requestAnimationFrame);
      }
      mostElements = Math.max(mostElements, document.querySelectorAll('*').length);
    }
    return { mostElements, msPerStop: (performance.now() - startMs) / stops };
  }, SCROLL_STOPS);
}

/** Every script that the browser asks for until the network is quiet. */
async function firstPageScriptBytes(page: Page): Promise<number> {
  const bodies: Promise<Buffer>[] = [];
  page.on('response', (response) => {
    if (response.request().resourceType() === 'script') bodies.push(response.body());
  });
  await page.goto('/', { waitUntil: 'networkidle' });
  if (bodies.length === 0) throw new Error('The first page loaded no script.');
  return (await Promise.all(bodies)).reduce((sum, body) => sum + gzipSync(body).length, 0);
}

const SPANS_PER_REQUEST = 5000;
const CHILDREN = 10;

/** A tree in which each span calls ten others in turn, over 20 services, with four attributes each. */
async function sendLargeTrace(server: Spanline, traceId: string, spanCount: number): Promise<void> {
  const startNs = BigInt(Date.now() - 120_000) * 1_000_000n;
  const times = [{ startTimeNs: startNs, endTimeNs: startNs + 60_000_000_000n }];
  const sketches: Sketch[] = [{ id: 1, name: 'nightly import', ...times[0] }];
  for (let index = 1; index < spanCount; index++) {
    const parent = Math.floor((index - 1) / CHILDREN);
    const slotNs = (times[parent].endTimeNs - times[parent].startTimeNs) / BigInt(CHILDREN);
    const startTimeNs = times[parent].startTimeNs + slotNs * BigInt((index - 1) % CHILDREN);
    times.push({ startTimeNs, endTimeNs: startTimeNs + (slotNs * 9n) / 10n });
    sketches.push({
      id: index + 1,
      parent: parent + 1,
      service: `service-${parent % 20}`,
      name: `GET /items/${index % 16}`,
      kind: SpanKind.client,
      statusCode: index % 1000 === 0 ? StatusCode.error : StatusCode.unset,
      attributes: [
        { key: 'http.request.method', value: 'GET' },
        { key: 'http.response.status_code', value: 200n },
        { key: 'url.full', value: `http://items.internal/items/${index}` },
        { key: 'db.shard', value: BigInt(index % 16) },
      ],
      ...times[index],
    });
  }
  for (let from = 0; from < spanCount; from += SPANS_PER_REQUEST) {
    await sendTrace(server, traceId, sketches.slice(from, from + SPANS_PER_REQUEST));
  }
}
