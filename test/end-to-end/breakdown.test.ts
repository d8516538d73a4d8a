import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import type { ChartsAnswer } from '../../analysis/query-api/answers';
import { MemoryStore } from '../../store/memory-store';
import { breakdownTraffic, type Call, groupCalls } from '../support/breakdown-traffic';
import { Agent, closeAgents } from '../support/mcp-clients';
import { serveQueries } from '../support/query-routes';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';

const START_US = (Math.floor(Date.now() / 60_000) - 30) * MINUTE_US;
const { rows, calls } = breakdownTraffic(120, START_US, 1);
const ESCAPE = 'clear\x1b[2J';
let server: Spanline;

const ask = (route: string, parameters: Record<string, string>) =>
  server.api(`/api/${route}?${new URLSearchParams(parameters)}`);
const charts = (parameters: Record<string, string>): Promise<ChartsAnswer> =>
  ask('charts', parameters);
const has = (key: string, value: string) => (call: Call) => call.has[key]?.includes(value) === true;
const traceIdsOf = (found: readonly { traceId: string }[]) =>
  [...new Set(found.map(({ traceId }) => traceId))].sort();

beforeAll(async () => {
  server = await Spanline.start(['serve']);
  const old = makeSpan({ startUs: START_US - 120 * MINUTE_US, tags: { note: ESCAPE } });
  await postSpans(server, [...rows, old]);
  const counted = async () => (await charts({ by: 'none' })).series[0]?.total.calls;
  await vi.waitUntil(async () => (await counted()) === calls.length, 20_000);
});

afterAll(async () => {
  await closeAgents();
  await cleanUp();
});

async function run(...words: string[]) {
  const command = new Spanline(['stats', ...words, '--url', server.url(16686)]);
  return { code: await command.exited, text: command.stdout + command.stderr };
}

it.each<[Record<string, string>, string, (call: Call) => boolean]>([
  [{ by: 'tenant', q: 'kind=server OR service=cart' }, 'scan', () => true],
  [{ by: 'exception.type,error', service: 'pay' }, 'scan', has('service', 'pay')],
  [{ by: 'service', q: 'level=warn' }, 'scan', has('level', 'warn')],
  [{ by: 'kind', q: '{service=web} > {}' }, 'scan', (call) => call.caller === 'web'],
  [{ by: 'none', q: 'service=cart kind=client' }, 'rollups', has('kind', 'client')],
  [{ by: 'kind,operation' }, 'rollups', () => true],
  [{ by: 'service,kind', q: 'operation="op 1"' }, 'rollups', has('operation', 'op 1')],
])('counts %j by a %s, and leads to exactly its traces', async (parameters, source, matches) => {
  const answer = await charts(parameters);
  expect(answer).toMatchObject({ source, cutShort: false, seriesLeftOut: 0 });
  const expected = groupCalls(calls.filter(matches), answer.by);
  expect(answer.series).toHaveLength(expected.size);
  const range = { start: `${answer.startUs}`, end: `${answer.endUs}`, limit: '500' };
  for (const { group, query, total } of answer.series) {
    const values = answer.by.map((key) => group[key]?.replace(/…$/, '') ?? null);
    const own = expected.get(JSON.stringify(values)) ?? [];
    expect(total.calls, String(query)).toBe(own.length);
    const { traces } = await ask('search', { q: String(query), ...range });
    expect(traceIdsOf(traces), String(query)).toEqual(traceIdsOf(own));
  }
});

it('counts one environment', async () => {
  const count = calls.filter(has('deployment.environment.name', 'staging')).length;
  for (const [q, source] of [
    ['duration>=0s', 'scan'],
    ['', 'rollups'],
  ]) {
    const answer = await charts({ q, by: 'none', environment: 'staging' });
    expect([answer.source, answer.series[0].total.calls]).toEqual([source, count]);
  }
});

it('keeps the meaning of by=operation, and takes repeated keys', async () => {
  for (const q of ['', 'duration>=0s']) {
    const [{ service, operation, group }] = (await charts({ by: 'operation', q })).series;
    expect(group).toEqual({ service, operation });
  }
  const repeated = await server.api('/api/charts?by=kind&by=tenant,"a,b"');
  expect(repeated.by).toEqual(['kind', 'tenant', '"a,b"']);
});

it('ranks the same way from the rollups and by a scan', async () => {
  const failures = [...groupCalls(calls, ['service', 'operation']).values()].map(
    (group) => group.filter(({ failed }) => failed).length,
  );
  const most = failures.sort((a, b) => b - a).slice(0, 2);
  for (const q of ['', 'duration>=0s']) {
    const { series, notes } = await charts({ by: 'operation', rank: 'errors', limit: '2', q });
    expect(series.map(({ total }) => total.errors)).toEqual(most);
    expect(notes).toEqual(['Left out: 7 more groups.']);
  }
});

it('gives a heat map, each of whose cells finds its traces', async () => {
  const { series, startUs, stepUs } = await charts({ by: 'duration', step: `${10 * MINUTE_US}` });
  expect(series.reduce((sum, { total }) => sum + total.calls, 0)).toBe(calls.length);
  for (const { durations, query, points } of series.slice(0, 5)) {
    const point = points.calls.findIndex(Boolean);
    const [start, end] = [startUs + point * stepUs, startUs + (point + 1) * stepUs - 1];
    const own = calls
      .filter((call) => call.startUs >= start && call.startUs <= end)
      .filter(({ durationUs }) => durationUs >= Number(durations?.fromUs))
      .filter(({ durationUs }) => durationUs < Number(durations?.toUs));
    expect(points.calls[point]).toBe(own.length);
    // A running copy is as short as the first range, but its span has finished.
    const cell = { q: String(query), start: `${start}`, end: `${end}`, limit: '500' };
    expect(traceIdsOf((await ask('search', cell)).traces)).toEqual(traceIdsOf(own));
  }
});

it.each([
  ['by=a,b,c,d', 'at most 3 keys'],
  ['by=service,service.name', 'twice'],
  ['by=tenant=t1', 'keys such as tenant.id'],
  ['by=tenant*', 'keys such as tenant.id'],
  ['by="tenant', 'keys such as tenant.id'],
  ['by=none,kind', 'stands alone'],
  ['rank=p50', 'calls or errors or time or p95'],
  ['q=(', 'expected a condition'],
])('refuses %s', async (parameters, reason) => {
  expect((await server.api(`/api/charts?${parameters}`)).errors).toMatchObject([
    { code: 400, msg: expect.stringContaining(reason) },
  ]);
});

it.each([
  ['charts?groupBy=a&q=a&q=b&service=a&service=b&empty=', ['groupBy', 'q']],
  ['graph?q=tenant=t1', ['q']],
  ['links?limit=1&prettyPrint=true', ['limit']],
  ['search?q=a&q=a&limit=1', undefined],
  ['services?limit=1', undefined],
])('lists what %s ignored', async (path, ignored) => {
  expect((await server.api(`/api/${path}`)).ignoredParameters).toEqual(ignored);
});

it('says which part it covers when time runs out, and when the ranking is not certain', async () => {
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: Number.POSITIVE_INFINITY });
  await store.write(rows);
  const reader = store.reader();
  const ofLimits = async (limits: object): Promise<ChartsAnswer> => {
    const breakdown: typeof reader.breakdown = (query) => reader.breakdown({ ...query, ...limits });
    const url = await serveQueries({ ...reader, breakdown });
    const range = `start=${START_US}&end=${START_US + 20 * MINUTE_US - 1}`;
    return (await fetch(`${url}/charts?by=duration&limit=3&${range}`)).json() as never;
  };
  const late = await ofLimits({ budgetMs: 0 });
  expect(late.startUs).toBeGreaterThan(START_US);
  expect(late.cutShort).toBe(true);
  expect(late.notes[0]).toContain(new Date(late.startUs / 1000).toISOString().slice(0, 16));
  expect(late.series[0].points.calls).toHaveLength(late.pointCount);

  const crowded = await ofLimits({ capacity: { tallied: 1, scored: 2 } });
  expect(crowded).toMatchObject({ cutShort: false, surelyRanked: 0 });
  expect(crowded.notes[0]).toContain('The ranking is not certain');
  await store.close();
});

it('prints a table in the terminal', async () => {
  const [table, json, old, none, wrong, durations] = await Promise.all([
    run('kind=server', '--by', 'tenant', '--by', 'error', '--limit', '3'),
    run('--by', 'none', '--json'),
    run('note=*', '--by', 'note', '--since', '5h'),
    run('note=*'),
    run('--by', 'trace.id'),
    run('--by', 'duration', '--json'),
  ]);
  const count = calls.filter(has('kind', 'server')).filter(has('tenant', 't1'));
  expect(table.text).toMatch(/^tenant +error +CALLS +ERRORS +PER S +P50 +P95 +P99 +TOTAL TIME\n/);
  expect(table.text).toMatch(
    new RegExp(`\nt1 +false +${count.filter((c) => !c.failed).length} +0 `),
  );
  expect(table.text).toMatch(/Left out: \d+ more groups/);
  expect(table.text.replace(/\s+/g, ' ')).toContain('Percentiles are within 2%.');
  expect(JSON.parse(durations.text).seriesLeftOut).toBe(0);
  expect(JSON.parse(durations.text).series.length).toBeGreaterThan(20);
  expect(JSON.parse(json.text).series).toMatchObject([{ group: {}, total: { calls: 360 } }]);
  expect(old.text).toContain('clear');
  expect(old.text).not.toContain('\x1b');
  expect(none).toEqual({ code: 1, text: expect.stringContaining('--since') });
  expect(wrong).toEqual({ code: 2, text: expect.stringContaining('an attribute or one of') });
});

it('answers an agent', async () => {
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  const answer = await agent.call('get_charts', { query: 'service=web', by: 'tenant', limit: 50 });
  const count = calls.filter(has('service', 'web')).filter(has('tenant', 't1')).length;
  expect(answer).toContain(`\ntenant "t1": ${count} calls`);
  expect(answer).toContain('query: «service=web tenant=t1»');
  expect(answer).toContain('\ntenant not set: ');
});
