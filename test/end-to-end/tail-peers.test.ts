import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import { openSqliteReader } from '../../store/sqlite/sqlite-reader';
import { ask, bearer } from '../support/ask';
import { newAuthority } from '../support/certificates';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

afterAll(cleanUp);

const PATIENT = { timeout: 30_000 };

/** Its port is known only once it runs, so it learns of its peers by a reload. */
async function startCollector(settings: object = {}, portOffset?: number) {
  const [data, file] = [temporaryFolder(), join(temporaryFolder(), 'spanline.json')];
  const configure = (peers: string[]) =>
    writeFileSync(file, JSON.stringify({ tail: { keep: 'error=true', peers }, ...settings }));
  configure([]);
  const flags = ['--config', file, '--data', data, '--tail-wait', '1h', '--log-format', 'json'];
  const server = await Spanline.start(['collector', ...flags], { portOffset });
  return { server, data, configure };
}
type Collector = Awaited<ReturnType<typeof startCollector>>;

/** Every third trace fails, in one of its spans. */
function makeTraces(count: number): Span[][] {
  return Array.from({ length: count }, (_, index) => {
    const traceId = randomBytes(16).toString('hex');
    return [0, 1, 2].map((place) =>
      makeSpan({ traceId, statusCode: index % 9 === place * 3 ? 2 : 0, tags: { card: '4242' } }),
    );
  });
}

async function storedIn({ data }: Collector): Promise<Span[]> {
  const reader = await openSqliteReader(data);
  const spans: Span[] = [];
  for await (const page of reader.scanSpans()) spans.push(...page);
  await reader.close();
  return spans;
}

/** For each trace, how many of its spans each collector has that has any. */
async function placesOf(traces: Span[][], collectors: Collector[]): Promise<number[][]> {
  const stores = await Promise.all(collectors.map(storedIn));
  return traces.map(([{ traceId }]) =>
    stores.map((spans) => spans.filter((span) => span.traceId === traceId).length).filter(Boolean),
  );
}

const wholeOrNotAtAll = (traces: Span[][]) =>
  traces.map((spans) => (spans.some(({ statusCode }) => statusCode === 2) ? [3] : []));

const decidersOf = ({ server }: Collector) =>
  server.log.findLast(({ deciders }) => deciders)?.deciders.length;

it('decides each scattered trace in one place, also as peers stop, hang and die', async () => {
  const all = await Promise.all([0, 1, 2].map(() => startCollector()));
  const [first, second] = all;
  const urls = all.map(({ server }) => server.url(4318));
  // Neither the order nor the spelling of the addresses matters.
  first.configure(urls);
  second.configure(urls.toReversed());
  all[2].configure([...urls, ...urls.map((url) => url.replace('127.0.0.1', 'localhost'))]);
  const agree = (collectors: Collector[]) =>
    expect
      .poll(() => collectors.map(decidersOf), PATIENT)
      .toEqual(collectors.map(() => collectors.length));
  const sent: Span[][] = [];
  async function scatter(collectors: Collector[]) {
    const traces = makeTraces(90);
    sent.push(...traces);
    const answers = await Promise.all(
      [0, 1, 2].map((place) =>
        postSpans(
          collectors[place % collectors.length].server,
          traces.map((spans) => spans[place]),
        ),
      ),
    );
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200]);
    await expect.poll(() => placesOf(traces, all), PATIENT).toEqual(wholeOrNotAtAll(traces));
  }

  await agree(all);
  await scatter(all);
  const names = ['received', 'taken_over', 'handed_over', 'stored'];
  const series = [...names.map((name) => `${name}_total`), 'waiting'];
  const counters = await Promise.all(
    all.map(({ server }) =>
      server.totals(14268, ...series.map((name) => `collector_spans_${name}`)),
    ),
  );
  for (const [received, takenOver, handedOver, stored, waiting] of counters) {
    expect([received, received + takenOver]).toEqual([90, handedOver + stored + waiting]);
    expect(stored + waiting).toBeGreaterThan(0);
  }
  const sum = (column: number) => counters.reduce((total, each) => total + each[column], 0);
  expect([sum(1), sum(3)]).toEqual([sum(2), 90]);

  // No wait for the others to notice: the first batch finds out.
  expect(await all[2].server.stop()).toBe(0);
  await scatter([first, second]);

  const third = await startCollector({}, all[2].server.portOffset);
  all.push(third);
  third.configure(urls);
  await agree([first, second, third]);
  await scatter([first, second, third]);

  third.server.process.kill('SIGSTOP');
  await scatter([first, second]);
  await third.server.stop('SIGKILL');
  await second.server.stop('SIGKILL');
  await scatter([first]);
  expect(await first.server.metric(14268, 'spanline_tail_is_decider')).toBe(1);

  expect(await first.server.stop()).toBe(0);
  expect(await placesOf(sent, all)).toEqual(wholeOrNotAtAll(sent));
}, 120_000);

it('hands over redacted spans with a token and a client certificate, and says when it lacks one', async () => {
  const authority = await newAuthority('peers');
  const { ca } = authority;
  const { cert, key } = await authority.issue('collector');
  const token = randomBytes(24).toString('hex');
  const guarded = {
    tls: { cert, key, ca, clientCa: ca, clientCert: cert, clientKey: key },
    auth: { tokens: [{ name: 'fleet', token, scopes: ['ingest'] }] },
  };
  const [front, decider] = await Promise.all([
    startCollector({ ...guarded, collectorToken: token, redact: { key: 'card' } }),
    startCollector(guarded),
  ]);
  const urlOf = ({ server }: Collector) => server.url(4318).replace('http', 'https');
  // A collector that is not among its own peers decides nothing.
  front.configure([urlOf(decider)]);
  decider.configure([urlOf(front)]);
  await expect.poll(() => decidersOf(front), PATIENT).toBe(1);
  await expect.poll(() => decider.server.stderr, PATIENT).toMatch(/401. Set --collector-token/);

  const traces = makeTraces(9);
  const headers = { ...bearer(token), 'content-type': 'application/x-protobuf' };
  const body: any = encodeOtlpProtobuf(traces.flat());
  const request = { method: 'POST', headers, body, ca, cert, key };
  expect((await ask(`${urlOf(front)}/v1/traces`, request)).status).toBe(200);
  await expect.poll(() => placesOf(traces, [decider]), PATIENT).toEqual(wholeOrNotAtAll(traces));
  expect((await storedIn(decider))[0].attributes).toEqual([{ key: 'card', value: '[redacted]' }]);
  expect(await storedIn(front)).toEqual([]);
}, 60_000);

it.each([
  [['--tail-peers', 'http://localhost:4318'], /Say what to keep/],
  [['--tail-sample-rate', '0', '--tail-peers', 'localhost'], /must be a URL/],
  [
    ['--tail-sample-rate', '0', '--tail-peers', 'http://localhost:4318', '--single-port=17686'],
    /port 4318/,
  ],
])('refuses to start with %s', async (flags, message) => {
  const run = new Spanline(['serve', ...flags]);
  expect(await run.exited).toBe(1);
  expect(run.stderr).toMatch(message);
});
