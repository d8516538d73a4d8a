import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { OTHERS } from '../../analysis/graph/chart-types';
import { SpanKind } from '../../proto/span';
import { Agent } from '../support/mcp-clients';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan, type SpanSketch } from '../support/spans';

const startUs = Date.now() * 1000;
const times = (count: number, sketchOf: (index: number) => SpanSketch) =>
  Array.from({ length: count }, (_, index) => makeSpan({ startUs, ...sketchOf(index) }));
const calling = (service: string, host: string): SpanSketch => ({
  service,
  kind: SpanKind.client,
  tags: { 'server.address': host },
});
let server: Spanline;
let agent: Agent;

// There are too many services without an edge, too many operations of `web`, and too many hosts.
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  for (const spans of [
    times(4100, (at) => ({ service: `lone ${at % 2050}` })),
    times(100, (at) => calling(`quiet ${at}`, 'shared')),
    times(2100, (at) => ({ service: 'web', name: `GET /${at}`, kind: SpanKind.server })),
    times(4099, (at) => calling('crawler', `host-${at}`)),
    times(5, () => ({ service: 'zealous' })),
  ]) {
    await postSpans(server, spans);
  }
  const hasLast = async () => (await server.api('/api/graph?service=zealous')).nodes.length > 0;
  await vi.waitUntil(hasLast, { timeout: 60_000, interval: 500 });
  agent = await Agent.overHttp(server.url(16686, '/mcp'));
});
afterAll(async () => {
  await agent?.client.close();
  await cleanUp();
});

it('gives each service on the graph its spans, and keeps the busiest of those without an edge', async () => {
  const { nodes, ...graph } = await server.api('/api/graph');
  const services = nodes.filter(({ type }) => type === 'service');
  expect(services.filter(({ spanCount }) => spanCount === 0)).toEqual([]);
  expect(services).toHaveLength(2000 + 101);
  expect(services).toContainEqual(expect.objectContaining({ name: 'zealous', spanCount: 5 }));
  expect(graph).toMatchObject({ servicesLeftOut: 52, spansInOthers: 0, callsInOthers: 100 });
  expect(await server.api('/api/graph?service=quiet 99')).toMatchObject({
    nodes: [{ name: 'quiet 99', spanCount: 1 }, { name: 'shared' }],
    servicesLeftOut: 0,
    callsInOthers: 100,
  });
});

it('says how many spans a chart counts as others', async () => {
  const { series, spansInOthers } = await server.api('/api/charts?service=web&by=operation');
  expect(series[0]).toMatchObject({ operation: OTHERS, total: { calls: spansInOthers } });
  expect(await server.api('/api/charts?service=web')).toMatchObject({ spansInOthers: 0 });
});

it('tells a coding agent of the caps, also where they leave a chart empty', async () => {
  const graph = await agent.call('get_service_graph');
  expect(graph).toContain('Left out: 52 services with no edge');
  expect(graph).toContain('with 100 calls in all, count as (others)');
  const capped = /with [\d,]+ spans in all, count as \(others\)/;
  expect(await agent.call('get_charts', { service: 'web' })).toMatch(capped);
  expect(await agent.call('get_charts', { service: 'web', operation: 'GET /1500' })).toMatch(
    capped,
  );
  expect(await agent.call('get_charts', { service: 'zealous' })).not.toContain(OTHERS);
});

it("warns in Jaeger's dependencies and metrics, but has no errors that a client would fail on", async () => {
  expect(await server.api('/api/dependencies')).toMatchObject({
    errors: null,
    warnings: [expect.stringContaining('100 calls in all')],
  });
  const calls = '/api/metrics/calls?service=web';
  expect((await server.api(`${calls}&groupByOperation=true`)).warnings).toEqual([
    expect.stringContaining('count as (others)'),
    expect.stringMatching(/^Left out: \d+ series/),
  ]);
  expect(await server.api(calls)).not.toHaveProperty('warnings');
});
