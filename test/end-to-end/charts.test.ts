import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { SpanKind, StatusCode } from '../../proto/span';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { childOf } from '../support/store-contract-charts';

/** An hour ago or more, on the hour. */
const START_MS = (Math.floor(Date.now() / 3_600_000) - 2) * 3_600_000;
const WINDOW = `start=${START_MS * 1000}&end=${(START_MS + 599_999) * 1000}`;
const near = (value: number) =>
  expect.toSatisfy((found: number) => Math.abs(found / value - 1) < 0.02);
let server: Spanline;

// For ten minutes, one request a second that takes 1 to 100 ms. One in ten fails.
beforeAll(async () => {
  const words = ['serve', '--data', temporaryFolder()];
  const roots = Array.from({ length: 600 }, (_, second) =>
    makeSpan({
      service: 'web',
      name: 'GET /',
      kind: SpanKind.server,
      startUs: (START_MS + second * 1000) * 1000,
    }),
  );
  const calls = roots.map((root, second) =>
    childOf(root, {
      service: 'cart',
      name: second % 2 ? 'add' : 'list',
      kind: SpanKind.server,
      durationUs: 1000 * (1 + (second % 100)),
      statusCode: second % 10 === 0 ? StatusCode.error : StatusCode.unset,
    }),
  );
  const queries = calls.map((call) =>
    childOf(call, { service: 'cart', kind: SpanKind.client, tags: { 'db.system': 'redis' } }),
  );
  const first = await Spanline.start(words);
  await postSpans(first, [...calls, ...queries]);
  await first.stop('SIGKILL');
  server = await Spanline.start(words);
  await postSpans(server, [
    ...roots,
    ...calls,
    makeSpan({ service: 'cron', startUs: START_MS * 1000 }),
  ]);
  await vi.waitUntil(async () => (await server.api('/api/graph')).edges.length === 2, 20_000);
});
afterAll(cleanUp);

it('draws the graph across a kill, with lone services and databases', async () => {
  const { nodes, edges } = await server.api(`/api/graph?${WINDOW}`);
  expect(nodes).toEqual([
    { name: 'cart', type: 'service', spanCount: 1200, errorCount: 60 },
    { name: 'cron', type: 'service', spanCount: 1, errorCount: 0 },
    { name: 'redis', type: 'database', spanCount: 0, errorCount: 0 },
    { name: 'web', type: 'service', spanCount: 600, errorCount: 0 },
  ]);
  expect(edges[1]).toEqual({
    ...{ from: 'web', fromType: 'service', to: 'cart', toType: 'service' },
    query: '{service=web} > {service=cart spanline.counted=true}',
    failedQuery: expect.stringContaining('error=true'),
    ...{
      calls: 600,
      errors: 60,
      perSecond: 1,
      totalUs: expect.any(Number),
      p50Us: near(50e3),
      p95Us: near(95e3),
      p99Us: near(99e3),
    },
  });
  const around = await server.api(`/api/graph?service=web`);
  expect(around.nodes.map(({ name }) => name)).toEqual(['cart', 'web']);
});

it("serves Jaeger's dependencies", async () => {
  expect((await server.api('/api/dependencies')).data).toEqual([
    { parent: 'cart', child: 'redis', callCount: 600 },
    { parent: 'web', child: 'cart', callCount: 600 },
  ]);
  const early = `/api/dependencies?service=web&endTs=${START_MS + 119_999}&lookback=59999`;
  expect((await server.api(early)).data).toEqual([{ parent: 'web', child: 'cart', callCount: 60 }]);
  expect((await server.api('/api/dependencies?lookback=60000')).data).toEqual([]);
});

it('charts services and operations', async () => {
  const chart = await server.api(
    `/api/charts?service=cart&kind=server&by=operation&step=300000000&${WINDOW}`,
  );
  expect(chart).toMatchObject({
    startUs: START_MS * 1000,
    stepUs: 3e8,
    pointCount: 2,
    seriesLeftOut: 0,
  });
  expect(chart.series.map(({ operation }) => operation)).toEqual(['add', 'list']);
  expect(chart.series[1]).toMatchObject({
    total: { calls: 300, errors: 60, perSecond: 0.5, p50Us: near(49e3) },
    points: {
      calls: [150, 150],
      errors: [30, 30],
      perSecond: [0.5, 0.5],
      p99Us: [near(99e3), near(99e3)],
    },
  });
  const day = await server.api(`/api/charts?limit=1&start=${(Date.now() - 86_400_000) * 1000}`);
  expect([
    day.stepUs,
    day.series[0].total.calls,
    day.series[0].points.p50Us[0],
    day.seriesLeftOut,
  ]).toEqual([6e8, 1200, null, 2]);
});

it("serves Jaeger's metrics", async () => {
  const family = (path: string) =>
    server.api(
      `/api/metrics/${path}&service=cart&endTs=${START_MS + 600_000}&lookback=600000&step=300000`,
    );
  const values = ({ metrics }) =>
    metrics[0].metricPoints.map(({ gaugeValue }) => gaugeValue.doubleValue);
  const calls = await family('calls?ratePer=600000');
  expect(calls).toMatchObject({ name: 'service_call_rate', type: 'GAUGE' });
  expect(calls.metrics[0].labels).toEqual([{ name: 'service_name', value: 'cart' }]);
  expect(Date.parse(calls.metrics[0].metricPoints[1].timestamp)).toBe(START_MS + 300_000);
  expect(values(calls)).toEqual([0, 0.5, 1]);
  expect(values(await family('calls?spanKind=server&spanKind=client'))).toEqual([0, 1, 2]);
  expect(values(await family('errors?'))).toEqual([0.1, 0.1]);
  const latencies = await family('latencies?quantile=0.75&groupByOperation=true');
  expect(latencies.name).toBe('service_operation_latencies');
  expect(latencies.metrics[0].labels[0]).toEqual({ name: 'operation', value: 'add' });
  expect(values(latencies)).toEqual([near(76), near(76)]);
  expect((await server.api('/api/metrics/minstep')).data).toBe(60_000);
});

it.each([
  ['metrics/calls', "'service' is required"],
  ['metrics/latencies?service=a', "'quantile' is required"],
  ['metrics/latencies?service=a&quantile=95', 'from 0 to 1'],
  ['metrics/errors?service=a&spanKind=SERVER', 'must be one of'],
  ['metrics/calls?service=a&lookback=9999999999999', 'raise step'],
  ['charts?start=1&step=1', 'raise step'],
  ['charts?by=trace.id', 'an attribute or one of'],
  ['graph?start=5&end=4', 'not be after end'],
  ['dependencies?lookback=-1', 'more than 0'],
  ['dependencies?endTs=now', 'a whole number'],
])('refuses /api/%s', async (path, reason) => {
  expect((await server.api(`/api/${path}`)).errors).toEqual([
    { code: 400, msg: expect.stringContaining(reason) },
  ]);
});

it.each([
  'charts?start=0&end=9999999999999999999',
  'charts?step=9999999999999999999',
  'graph?start=-5',
  'metrics/calls?service=cart&endTs=9999999999999999999&ratePer=9999999999999999999',
  'metrics/calls?service=cart&endTs=-1',
])('answers /api/%s', async (path) => {
  expect((await fetch(server.url(16686, `/api/${path}`))).status).toBe(200);
});
