import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { documentEntries } from '../../cli/settings/sources/document';
import { type Span, StatusCode } from '../../proto/span';
import { Agent, closeAgents } from '../support/mcp-clients';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const DIRECT = '{service=gateway} > {service=pay}';
const START_US = (Date.now() - 120_000) * 1000;
const configPath = join(temporaryFolder(), 'spanline.yaml');
const configure = (...searches: object[]) =>
  writeFileSync(configPath, JSON.stringify({ searches }));
const SAVED = { name: 'direct pay', query: DIRECT, description: 'Not through the cart' };

/** Each service calls the next. Every third call to pay fails. */
function traceOf(at: number, ...services: string[]): Span[] {
  const idOf = (depth: number) => `${depth + 1}`.padStart(16, '0');
  return services.map((service, depth) =>
    makeSpan({
      ...{ traceId: `${at}`.padStart(32, 'a'), service, name: `GET /items/${at}` },
      ...{ spanId: idOf(depth), parentSpanId: depth > 0 ? idOf(depth - 1) : '' },
      startUs: START_US + at,
      statusCode: service === 'pay' && at % 3 === 0 ? StatusCode.error : StatusCode.unset,
    }),
  );
}

let server: Spanline;
const get = (path: string, q: string) => server.api(`${path}?${new URLSearchParams({ q })}`);
async function run(...words: string[]) {
  const command = new Spanline(words, { env: { SPANLINE_URL: server.url(16686) } });
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

beforeAll(async () => {
  configure(SAVED);
  server = await Spanline.start(['serve', '--data', temporaryFolder(), '--config', configPath]);
  const numbers = Array.from({ length: 30 }, (_, at) => at + 10);
  await postSpans(server, [
    ...numbers.flatMap((at) => traceOf(at, 'gateway', 'pay')),
    ...numbers.flatMap((at) => traceOf(at + 30, 'gateway', 'cart', 'pay')),
  ]);
});
afterAll(async () => {
  await closeAgents();
  await cleanUp();
});

it('takes structure and regular expressions wherever it takes a query', async () => {
  const query = String.raw`{service=~gate.*}>{service=pay operation=~"GET /items/[1-4]\d"}`;
  const { traces } = await server.api(`/api/search?limit=99&q=${encodeURIComponent(query)}`);
  expect(traces).toHaveLength(30);
  const matches = (at: number) => get(`/api/traces/${traceOf(at, '')[0].traceId}/matches`, query);
  expect((await matches(10)).spanIds).toEqual(['2'.padStart(16, '0')]);
  expect((await matches(40)).spanIds).toEqual([]);
  expect((await get('/api/explain', query)).sample.traceCount).toBe(30);
  const { series } = await get('/api/charts', query);
  expect(series.map(({ total }) => [total.calls, total.errors])).toEqual([[30, 10]]);
  const { suggestions } = await get('/api/complete', '{service=a} > {service=~p');
  expect(suggestions).toEqual([{ type: 'service', label: 'pay', insert: '"pay"' }]);
});

it('points at what RE2 lacks, and hints when a query finds nothing', async () => {
  const refused = await run('search', 'operation=~"GET (?!x)"');
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('no lookahead') });
  expect(refused.stderr).toContain(`\n  ${' '.repeat(16)}^`);
  expect((await run('search', 'NOT{service=cart}')).stderr).toContain('Put a space between NOT');
});

it('lists and runs saved searches in the terminal', async () => {
  const [listed, json, narrowed, unknown, stats] = await Promise.all([
    run('searches'),
    run('searches', '--json'),
    run('search', '--saved', 'direct pay', 'error=true OR duration>1h', '--json'),
    run('search', '--saved', 'direct pai'),
    run('stats', '--saved', 'direct pay', '--json'),
  ]);
  expect(listed.stdout).toBe(`direct pay  ${DIRECT}\n            Not through the cart\n`);
  expect(JSON.parse(json.stdout)).toEqual({ searches: [SAVED] });
  expect(JSON.parse(narrowed.stdout).traces).toHaveLength(10);
  expect(JSON.parse(stats.stdout).series).toMatchObject([{ total: { calls: 30, errors: 10 } }]);
  expect(unknown).toMatchObject({ code: 2, stderr: expect.stringContaining('direct pay') });
});

it('shows saved searches, and the queries behind an edge, over MCP', async () => {
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  expect(await agent.call('list_saved_searches')).toContain(`"direct pay": «${DIRECT}»`);
  const graph = () => agent.call('get_service_graph', { service: 'gateway' });
  await expect.poll(graph, { timeout: 20_000 }).toContain('"gateway" → "pay": 30 calls, 10 failed');
  const [, query] = /"gateway" → "pay".*Failed: «(.*)»/.exec(await graph()) ?? [];
  const found = await agent.call('search_traces', { query, limit: 50 });
  expect(found.match(/Matched by span/g)).toHaveLength(10);
});

it('reloads saved searches, and keeps them when a change is invalid', async () => {
  const names = async () => (await server.api('/api/searches')).searches.map(({ name }) => name);
  configure(SAVED, { name: 'slow', query: 'duration>1s' });
  await expect.poll(names, { timeout: 20_000 }).toEqual(['direct pay', 'slow']);
  configure({ name: 'broken', query: 'duration>1' });
  await expect
    .poll(() => server.stdout + server.stderr, { timeout: 20_000 })
    .toContain('It must be a query');
  expect(await names()).toEqual(['direct pay', 'slow']);
});

it.each([
  ['[{ name: a, query: b }, { name: c, query: "x=~(" }]', /Item 2: query: .*at character 4/],
  ['[{ name: a, query: b }, { name: a, query: c }]', /Two searches are named "a"/],
  ['[{ name: a }]', /query: It is missing/],
  ['[{ name: a, query: " " }]', /query: It must not be empty/],
  ['[{ name: "a\\e", query: b }]', /name: It must be one line/],
  ['[{ name: a, query: { service=b } }]', /query: .*put quotes around/],
])('refuses the searches %s', (yaml, message) => {
  expect(() => documentEntries(`searches: ${yaml}`, '', 'file')).toThrow(message);
});
