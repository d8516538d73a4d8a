import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { MemoryStore } from '../../store/memory-store';
import { deployedShop, NEW_VERSION } from '../support/deployed-shop';
import { Agent, closeAgents } from '../support/mcp-clients';
import { serveQueries } from '../support/query-routes';
import { expectShopRegressions } from '../support/regressions-contract';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';

const START_US = (Math.floor(Date.now() / 600_000) * 10 - 50) * MINUTE_US;
const spans = deployedShop(START_US);
let server: Spanline;

const ask = (route: string, parameters: Record<string, string>) =>
  server.api(`/api/${route}?${new URLSearchParams(parameters)}`);

async function run(...words: string[]) {
  const command = new Spanline([...words, '--url', server.url(16686)]);
  const code = await command.exited;
  return {
    code,
    stdout: command.stdout,
    text: (command.stdout + command.stderr).replace(/\s+/g, ' '),
  };
}

beforeAll(async () => {
  server = await Spanline.start(['serve']);
  await postSpans(server, spans);
  const all = { by: 'none', start: `${START_US}` };
  const counted = async () => (await ask('charts', all)).series[0]?.total.calls;
  await vi.waitUntil(async () => (await counted()) === spans.length, 30_000);
});

afterAll(async () => {
  await closeAgents();
  await cleanUp();
});

it('finds what a deploy made worse, and leads to exactly its traces', () =>
  expectShopRegressions(ask, START_US));

it('does so on a store without rollups', async () => {
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: Infinity });
  onTestFinished(() => store.close());
  await store.write(spans);
  const url = await serveQueries(store.reader());
  const askMemory: typeof ask = async (route, parameters) =>
    (await fetch(`${url}/${route}?${new URLSearchParams(parameters)}`)).json();
  await expectShopRegressions(askMemory, START_US);
});

it('says it in the terminal', async () => {
  const [all, json, healthy, mistyped, stats] = await Promise.all([
    run('regressions'),
    run('regressions', '--service-version', NEW_VERSION, '--json'),
    run('regressions', 'shop', '--environment', 'staging'),
    run('regressions', 'shopp'),
    run('stats', 'service=mail'),
  ]);
  expect(all.code).toBe(0);
  expect(all.text).toMatch(
    /1\. POST \/pay of shop in prod fails more in version 2 .*: 33% of requests, against 0% in version 1, and 100% of the added failures begin in bank: charge\./,
  );
  expect(all.text).toContain('mail b → a (a rollback). No regression found, comparing 1 endpoint.');
  expect(all.text).not.toContain('\x1b[2J');
  expect(JSON.parse(json.stdout).deploys).toHaveLength(2);
  expect(healthy).toMatchObject({ code: 1, text: expect.stringContaining('No regression found') });
  expect(mistyped).toMatchObject({ code: 2, text: expect.stringContaining('no service "shopp"') });
  expect(stats.text).toMatch(/Deployed at [^a]*.*: mail a → b/);
});

it('says it over MCP', async () => {
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  const text = await agent.call('get_regressions', { environment: 'prod' });
  expect(text).toContain('Found 2 regressions in 1 deploy.');
  expect(text).toMatch(/2\. «GET \/cart of shop in prod is slower .* is in shop: SELECT items\.»/);
  expect(text).not.toContain('\x1b');
  const [, query, since, until] =
    /After: .* Query: «(.*)» since=(\S+) until=(\S+)/.exec(text) ?? [];
  expect(await agent.call('search_traces', { query, since, until })).toContain('"POST /pay"');
  expect(await agent.call('get_charts', { service: 'mail' })).toContain('«mail a → b»');
  expect(await agent.call('get_regressions', { service: 'bank' })).toContain('Found no deploy');
  expect(await agent.call('get_regressions', { environment: 'prd' })).toMatch(/^ERROR/);
});
