import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { render } from '../support/blocked-traces';
import { Agent, closeAgents } from '../support/mcp-clients';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { attributesOf, makeSpan } from '../support/spans';

const START_US = (Math.floor(Date.now() / 60_000) - 10) * MINUTE_US;
const [NAME, OLDER_NAME] = ['deployment.environment.name', 'deployment.environment'];
const ESCAPE = 'clear\x1b[2J';
let server: Spanline;

const ask = (route: string, parameters: Record<string, string> = {}) =>
  server.api(`/api/${route}?${new URLSearchParams(parameters)}`);
const idsOf = (found: readonly { traceId: string }[]) => found.map(({ traceId }) => traceId).sort();

function calls(count: number, resourceTags: Record<string, string>, peer: string): Span[] {
  return Array.from({ length: count }, (_, index) =>
    makeSpan({
      ...{ resourceTags, kind: SpanKind.client, startUs: START_US + index },
      tags: { 'peer.service': peer },
      statusCode: index === 0 ? StatusCode.error : StatusCode.unset,
    }),
  );
}

const SENT = {
  prod: [
    ...calls(20, { [NAME]: 'prod' }, 'bank'),
    ...calls(6, { [OLDER_NAME]: 'prod' }, 'bank'),
    ...calls(4, { [NAME]: 'prod', [OLDER_NAME]: 'staging' }, 'bank'),
  ],
  staging: calls(22, { [NAME]: 'staging' }, 'sandbox'),
  '(none)': calls(3, {}, 'laptop'),
};

async function run(...words: string[]) {
  const command = new Spanline([...words, '--url', server.url(16686)]);
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

beforeAll(async () => {
  server = await Spanline.start(['serve']);
  const attributes = attributesOf({ [NAME]: ESCAPE });
  const blocked = render().spans.map((span) => ({
    ...span,
    resource: { ...span.resource, attributes },
  }));
  await postSpans(server, [...Object.values(SENT).flat(), ...blocked]);
  await vi.waitUntil(async () => (await ask('environments')).environments.length === 4, 20_000);
  await vi.waitUntil(async () => (await ask('graph')).edges.length >= 3, 20_000);
});

afterAll(async () => {
  await closeAgents();
  await cleanUp();
});

it.each([
  ['prod', 'bank'],
  ['staging', 'sandbox'],
  ['(none)', 'laptop'],
] as const)('narrows every question to %s', async (environment, peer) => {
  const spans = SENT[environment];
  const found = await ask('search', { environment, limit: '100' });
  expect(idsOf(found.traces)).toEqual(idsOf(spans));
  expect((await ask('explain', { environment, by: 'failing' })).sample.traceCount).toBe(
    spans.length,
  );
  expect(await ask('graph', { environment })).toMatchObject({
    edges: [{ to: peer, calls: spans.length }],
  });
  expect(await ask('charts', { environment })).toMatchObject({
    source: 'rollups',
    series: [{ total: { calls: spans.length } }],
  });
  expect((await ask('blocking-functions', { environment })).blockCount).toBe(0);
  expect((await ask('environments')).environments).toContainEqual({
    name: environment,
    spanCount: spans.length,
    serviceCount: 1,
  });
});

it('breaks down by environment as the picker does, with a query for each group', async () => {
  const { series, notes } = await ask('charts', { q: 'peer.service=*', by: 'environment' });
  expect(notes).toEqual([]);
  expect(series.map(({ group }: any) => group.environment)).toEqual(['prod', 'staging', null]);
  for (const [at, spans] of Object.values(SENT).entries()) {
    expect(series[at].total.calls).toBe(spans.length);
    const found = await ask('search', { q: series[at].query, limit: '100' });
    expect(idsOf(found.traces)).toEqual(idsOf(spans));
  }
});

it('says which keys no span has', async () => {
  const { notes } = await ask('charts', { by: '"environment",peer.service,span.peer.service' });
  expect(notes).toEqual([
    expect.stringMatching(/attribute "environment"\. Check its spelling/),
    expect.stringMatching(/attribute "span.peer.service".*try peer.service/),
  ]);
});

it('gives total times, rates and the queries of failing edges over MCP', async () => {
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  expect(await agent.call('get_charts', { by: ['environment', 'peer.service'] })).toMatch(
    /environment "prod", peer.service "bank": 30 calls.*, total time [\d.]+ \S+, [\d.]+ a second/,
  );
  const [, q] =
    /"bank": 30 calls.* Failed: «(.*?)»/.exec(await agent.call('get_service_graph')) ?? [];
  const failed = SENT.prod.filter(({ statusCode }) => statusCode === StatusCode.error);
  expect(idsOf((await ask('search', { q })).traces)).toEqual(idsOf(failed));
});

it('prints the notes of a breakdown right under its table', async () => {
  const { stdout } = await run('stats', '--by', 'environment', '--limit', '1');
  expect(stdout).toMatch(/\nprod .*\n\nLeft out: \d more groups/);
});

it('keeps a cursor to its environment, and finds an id in any', async () => {
  const { nextCursor: cursor } = await ask('search', { environment: 'prod' });
  expect((await ask('search', { environment: 'prod', cursor })).traces).toHaveLength(10);
  expect((await fetch(server.url(16686, `/api/search?cursor=${cursor}`))).status).toBe(400);
  const q = SENT.staging[0].traceId;
  expect(idsOf((await ask('search', { environment: 'prod', q })).traces)).toEqual([q]);
});

it('lists and takes environments in the terminal', async () => {
  const [listed, search, blocks, explain, mistyped] = await Promise.all([
    run('environments'),
    run('search', '--environment', '(none)', '--json'),
    run('blocks', '--environment', ESCAPE, '--json'),
    run('explain', '--environment', 'staging', '--json'),
    run('stats', '--environment', 'pro'),
  ]);
  expect(listed.stdout).toMatch(/ENVIRONMENT\n +30 +1 {2}prod\n +22 +1 {2}staging\n/);
  expect(idsOf(JSON.parse(search.stdout).traces)).toEqual(idsOf(SENT['(none)']));
  expect(JSON.parse(blocks.stdout).blockCount).toBe(1);
  expect(JSON.parse(explain.stdout).sample.traceCount).toBe(22);
  expect(mistyped).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('environment "pro". It has: prod, staging'),
  });
  expect(listed.stdout + mistyped.stderr).not.toContain('\x1b[2J');
});

it('lists and takes environments over MCP', async () => {
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  expect(await agent.call('list_environments')).toContain('"staging": 22 spans of 1 service');
  const graph = await agent.call('get_service_graph', { environment: 'staging' });
  expect(new Set(graph.match(/bank|sandbox|laptop/g))).toEqual(new Set(['sandbox']));
  const found = await agent.call('search_traces', { environment: '(none)' });
  expect(found.split('\n')).toHaveLength(3);
  const tools = ['search_traces', 'explain_traces', 'get_charts', 'get_blocking_functions'];
  for (const tool of [...tools, 'get_service_graph']) {
    expect(await agent.call(tool, { environment: 'pro' }), tool).toMatch(
      /^ERROR .*no environment "pro"/,
    );
  }
});

it('tails one environment', async () => {
  const tail = new Spanline([
    'tail',
    '--environment',
    'live',
    '--json',
    '--url',
    server.url(16686),
  ]);
  await vi.waitUntil(() => tail.stderr.includes('Waiting for traces'), 20_000);
  const [other, wanted] = ['lively', 'live'].map((name) =>
    makeSpan({ resourceTags: { [NAME]: name } }),
  );
  await postSpans(server, [other]);
  await postSpans(server, [wanted]);
  await expect.poll(() => tail.stdout).toContain(wanted.traceId);
  expect(tail.stdout).not.toContain(other.traceId);
});
