import { afterAll, expect, it } from 'vitest';
import type { Span } from '../../proto/span';
import { openSqliteReader } from '../../store/sqlite/sqlite-reader';
import { postSpans } from '../support/senders';
import { httpSink } from '../support/sockets';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

afterAll(cleanUp);

const ids = (spans: Span[]) => spans.map(({ spanId }) => spanId).sort();

it('stores and forwards the matches and a share, and decides the rest at shutdown', async () => {
  const [data, sink] = [temporaryFolder(), await httpSink()];
  const server = await Spanline.start([
    ...['serve', '--data', data, '--forward', sink.url, '--tail-wait', '1h', '--tail-share', '0.2'],
    ...['--tail-keep', 'error=true', '--tail-keep', 'trace.spans=3'],
  ]);
  const plain = Array.from({ length: 500 }, () => makeSpan());
  const failing = [0, 2].map((statusCode) => makeSpan({ traceId: 'e'.repeat(32), statusCode }));
  const ofThree = [1, 2, 3].map(() => makeSpan({ traceId: 'f'.repeat(32) }));
  await postSpans(server, [...plain, failing[0], ...ofThree]);
  await postSpans(server, [failing[1]]);

  const spansOf = async ({ traceId }: Span) =>
    (await server.api(`/api/traces/${traceId}`)).data?.[0].spans.length;
  await expect.poll(() => spansOf(failing[0])).toBe(2);
  expect(await spansOf(ofThree[0])).toBeUndefined();
  const names = ['received_total', 'stored_total', 'waiting'];
  const counters = await server.totals(14268, ...names.map((name) => `collector_spans_${name}`));
  expect(counters).toEqual([505, counters[1], 505 - counters[1]]);
  expect(await server.stop()).toBe(0);

  const reader = await openSqliteReader(data);
  const stored: Span[] = [];
  for await (const page of reader.scanSpans()) stored.push(...page);
  await reader.close();
  expect(ids(stored)).toEqual(expect.arrayContaining(ids([...failing, ...ofThree])));
  expect((stored.length - 5) / plain.length).toBeCloseTo(0.2, 1);
  expect(ids(sink.spans)).toEqual(ids(stored));
});

it('counts the spans that it leaves out in the charts and the graph', async () => {
  const flags = ['--tail-keep', 'error=true', '--tail-wait', '100ms'];
  const server = await Spanline.start(['serve', '--data', temporaryFolder(), ...flags]);
  const startUs = Date.now() * 1000 - 60e6;
  const spans = Array.from({ length: 50 }, (_, index) => {
    const parent = makeSpan({ service: 'shop', startUs });
    const { traceId, spanId: parentSpanId } = parent;
    const statusCode = index < 3 ? 2 : 0;
    return [parent, makeSpan({ service: 'stock', startUs, traceId, parentSpanId, statusCode })];
  });
  await postSpans(server, spans.flat());

  await expect
    .poll(async () => (await server.api('/api/graph')).edges)
    .toMatchObject([{ from: 'shop', to: 'stock', calls: 50, errors: 3 }]);
  const { series } = await server.api('/api/charts');
  expect(series.map(({ total }) => total.calls)).toEqual([50, 50]);
  expect((await server.api('/api/search')).traces).toHaveLength(3);
});

it.each([
  [['--tail-keep', 'duration>5'], /a duration with a unit.* at character 10/],
  [['--tail-share', '5'], /from 0 to 1/],
  [['--tail-wait', '5s'], /Say what to keep/],
])('refuses to start with %s', async (flags, message) => {
  const run = new Spanline(['collector', ...flags]);
  expect(await run.exited).toBe(1);
  expect(run.stderr).toMatch(message);
});
