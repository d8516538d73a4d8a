import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { WARNING_KEY } from '../../../proto/warnings';
import { launchChromium } from '../../browser/chromium';
import { openTab } from '../../browser/tab';
import { postSpans } from '../../support/senders';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { bulkySpans, storedSpans } from '../../support/stored-spans';
import { askNats, type NatsNode, startNats } from '../support/nats';
import { expectStored, idsOf, run, spansIn, startCollector, startIngester } from './support';

let nats: NatsNode;
beforeAll(async () => {
  nats = await startNats({ max_payload: 16_384 });
});
const queue = (stream: string) => ['--queue', nats.url, '--queue-stream', stream];

it('carries stored and sampled-out spans through small messages, and keeps true metrics', async () => {
  const [cwd, data] = [temporaryFolder(), temporaryFolder()];
  const tail = ['--tail-keep', 'service=shop', '--tail-wait', '1s'];
  const [collector, sampler, ingester] = await Promise.all([
    Spanline.start(['collector', ...queue('flow')], { cwd }),
    startCollector(...queue('flow'), ...tail),
    startIngester(data, ...queue('flow')),
  ]);
  const whole = [...bulkySpans(500, 300), makeSpan({ tags: { packs: 'well '.repeat(50_000) } })];
  const huge = makeSpan({ tags: { kept: 'yes', noise: randomBytes(100_000) } });
  expect((await postSpans(collector, [...whole, huge])).status).toBe(200);
  expect((await postSpans(sampler, [makeSpan({ service: 'unwanted' })])).status).toBe(200);
  await expectStored(ingester, 502);
  await expect.poll(() => ingester.totals(14270, 'ingester_spans_counted_total')).toEqual([1]);

  const from = [collector.url(14268), ingester.url(14270)].flatMap((url) => ['--status-from', url]);
  const query = await Spanline.start(['query', '--data', data, ...from]);
  const stored = new Map((await storedSpans(query)).map((span) => [span.spanId, span]));
  expect(stored.size).toBe(502);
  expect(whole.map(({ spanId }) => stored.get(spanId)?.attributes)).toEqual(
    whole.map(({ attributes }) =>
      attributes.map(({ key, value }) => ({
        key,
        value: Buffer.isBuffer(value) ? new Uint8Array(value) : value,
      })),
    ),
  );
  expect(stored.get(huge.spanId)?.attributes).toEqual(
    expect.arrayContaining([
      { key: 'kept', value: 'yes' },
      { key: WARNING_KEY, value: 'It was too large for a message of the queue.' },
    ]),
  );

  const { processes } = await query.api('/api/status');
  expect(processes).toMatchObject([
    { protocols: [{ receivedSpans: 502 }], queue: { queuedSpans: 502 }, truncatedSpans: 1 },
    {
      protocols: [{ protocol: 'queue', receivedSpans: 503 }],
      store: { storedSpans: 502 },
      sampledOutSpans: 1,
      waitingSpans: 0,
      faults: [],
    },
  ]);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, complaints } = await openTab(browser, query, '/status');
  await expect
    .poll(() => page.locator('.status-page section').allInnerTexts())
    .toEqual([
      expect.stringMatching(/Queued\s+502.*0 B of 1 GB\. Nothing waits/is),
      expect.stringMatching(/Stored\s+502.*From the queue\s+503.*Nothing waits/is),
    ]);
  expect(complaints).toEqual([]);
  await page.close();
  expect(await collector.totals(14268, 'collector_spans_stored_total')).toEqual([0]);
  expect(await run('health', '--port-offset', String(ingester.portOffset))).toMatchObject({
    code: 0,
    stdout: 'ready\n',
  });
  const { config } = await askNats(nats, ({ streams }) => streams.info('flow'));
  expect(config).toMatchObject({ storage: 'file', num_replicas: 1, max_bytes: 1024 ** 3 });
  const all = [collector, sampler, ingester, query];
  expect(await Promise.all(all.map((each) => each.stop()))).toEqual([0, 0, 0, 0]);
  expect(readdirSync(cwd)).toEqual([]);
});

it('pushes back when the stream is full, shows the lag, and discards nothing', async () => {
  const collector = await startCollector(...queue('full'), '--queue-max-size', '1MB');
  const taken = [];
  let answer: Response;
  for (;;) {
    const spans = bulkySpans(1, 12_000);
    answer = await postSpans(collector, spans);
    if (!answer.ok) break;
    taken.push(...spans);
  }
  expect([answer.status, answer.headers.get('retry-after')]).toEqual([503, '1']);
  expect(await answer.text()).toContain('The queue is full');
  const metrics = await (await fetch(collector.url(14268, '/metrics'))).text();
  expect(metrics).toContain('refused_total{cause="queue_failed",transport="otlp-http"} 1\n');
  expect(metrics).not.toContain('spans_stored_total');
  const lag = () =>
    collector.totals(14268, 'queue_lag_messages', 'queue_lag_bytes', 'queue_lag_seconds');
  await expect.poll(async () => (await lag())[0]).toBe(taken.length);
  const [, bytes, seconds] = await lag();
  expect(bytes).toBeGreaterThan(1_000_000);
  expect(seconds).toBeGreaterThan(0);

  const data = temporaryFolder();
  const ingester = await startIngester(data, ...queue('full'));
  await expectStored(ingester, taken.length);
  expect((await ingester.totals(14270, 'ingester_commits_total'))[0]).toBeLessThan(
    taken.length / 2,
  );
  await expect.poll(lag).toEqual([0, 0, 0]);
  expect(idsOf(await spansIn(data))).toEqual(idsOf(taken));
  expect((await postSpans(collector, bulkySpans(1, 12_000))).status).toBe(200);
  await Promise.all([collector.stop(), ingester.stop()]);
});

it('answers 503 while NATS is down, at the start or later, and recovers by itself', async () => {
  await nats.kill();
  const data = temporaryFolder();
  const [collector, ingester] = await Promise.all([
    startCollector(...queue('outage')),
    startIngester(data, ...queue('outage')),
  ]);
  const spans = [makeSpan(), makeSpan(), makeSpan()];
  for (const span of spans.slice(0, 2)) {
    await nats.kill();
    const answer = await postSpans(collector, [span]);
    expect([answer.status, await answer.text()]).toEqual([503, expect.stringMatching(/refused/)]);
    expect(await collector.totals(14268, 'queue_up')).toEqual([0]);
    await nats.start();
    await expect.poll(async () => (await postSpans(collector, [span])).status).toBe(200);
    await expectStored(ingester, spans.indexOf(span) + 1);
  }
  await askNats(nats, ({ streams }) => streams.delete('outage'));
  await expect.poll(async () => (await postSpans(collector, [spans[2]])).status).toBe(200);
  await expectStored(ingester, 3);
  expect(idsOf(await spansIn(data))).toEqual(idsOf(spans));
  await nats.kill();
  expect(await Promise.all([collector.stop(), ingester.stop()])).toEqual([0, 0]);
  await nats.start();
});

it('refuses a stream that would discard spans', async () => {
  await askNats(nats, ({ streams }) => streams.add({ name: 'lossy', subjects: ['lossy.spans'] }));
  const collector = await startCollector(...queue('lossy'));
  const answer = await postSpans(collector, [makeSpan()]);
  expect([answer.status, await answer.text()]).toEqual([503, expect.stringMatching(/could lose/)]);
});
