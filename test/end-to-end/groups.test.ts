import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { SpanKind } from '../../proto/span';
import { groupTraffic, thrown } from '../support/group-traffic';
import { Agent, closeAgents } from '../support/mcp-clients';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { childOf } from '../support/store-contract-charts';
import { troubledHour } from '../support/troubled-hour';

const ESCAPE = '\x1b[J';
const traffic = troubledHour();
const refunds = traffic.failures.filter(({ kind }) => kind === 'bad refund');
const repeated = traffic.calls.filter(({ isRepeated }) => isRepeated);
let server: Spanline;

const ask = (route: string, parameters: Record<string, any> = {}, of = server) =>
  of.api(`/api/${route}?${new URLSearchParams(parameters)}`);
const idsOf = (all: readonly { traceId: string }[]) =>
  [...new Set(all.map(({ traceId }) => traceId))].sort();

async function run(...words: string[]) {
  const command = new Spanline([...words, '--url', server.url(16686)]);
  return { code: await command.exited, stdout: command.stdout, stderr: command.stderr };
}

beforeAll(async () => {
  server = await Spanline.start(['serve']);
  const odd = makeSpan({
    ...{ service: 'odd', name: ESCAPE, tags: { 'db.statement': `SELECT "${ESCAPE}"` } },
    ...thrown('Odd', ESCAPE),
  });
  await postSpans(server, [...traffic.spans, odd]);
  await vi.waitUntil(async () => (await ask('overview')).spanCount > traffic.spans.length, 20_000);
  await vi.waitUntil(async () => (await ask('errors')).groupCount === 4, 20_000);
});

afterAll(async () => {
  await closeAgents();
  await cleanUp();
});

it('ranks a new error, a blocked loop and an N+1, each of which leads to exactly its traces', async () => {
  const { problems, startUs: start, endUs: end } = await ask('overview');
  expect(problems.map(({ sentence }: any) => sentence)).toEqual([
    `"settle" of pay failed ${refunds.length} times with "TypeError: bad amount ? in order ?", first in version 2.`,
    expect.stringMatching(
      `^"GET /cart" of shop ran "SELECT price FROM items WHERE sku = \\?" about \\d times, one after another, in each of ${idsOf(repeated).length} requests;`,
    ),
    'The event loop of shop was blocked 4 times, for up to 300 ms, by renderPage (/app/pages.js:12), run by "GET /render".',
  ]);
  const found = await Promise.all(
    problems.map(async ({ query: q }: any) =>
      idsOf((await ask('search', { q, start, end, limit: 200 })).traces),
    ),
  );
  expect(found).toEqual([idsOf(refunds), idsOf(repeated), traffic.blockedTraceIds.toSorted()]);
  expect(await ask('overview', { limit: 1 })).toMatchObject({
    problems: [{ kind: 'new_error' }],
    notes: ['Not listed: 2 smaller problems.'],
  });
});

it('has an empty first page on healthy traffic, with its usual errors and short loops', async () => {
  const healthy = await Spanline.start(['serve', '--store', 'memory']);
  const { spans, calls, failures } = groupTraffic(6, Math.floor(Date.now() / 60_000) - 62, 60, 400);
  const troubled = idsOf([
    ...calls.filter(({ isRepeated }) => isRepeated),
    ...failures.filter(({ kind }) => kind === 'bad refund'),
  ]);
  const quickLoops = Array.from({ length: 20 }, () => makeSpan({ kind: SpanKind.server })).flatMap(
    (root, request) => [
      root,
      ...Array.from({ length: 5 }, (_, at) =>
        childOf(root, {
          tags: { 'db.statement': 'SELECT 1' },
          startUs: (Date.now() - 5000 + request) * 1000 + at * 200,
          durationUs: 100,
        }),
      ),
    ],
  );
  await postSpans(healthy, [
    ...spans.filter(({ traceId }) => !troubled.includes(traceId)),
    ...quickLoops,
  ]);
  expect((await ask('errors', {}, healthy)).groupCount).toBe(2);
  expect((await ask('queries', {}, healthy)).groups.some(({ repeats }: any) => repeats)).toBe(true);
  expect(await ask('overview', {}, healthy)).toMatchObject({ problems: [], notes: [] });
});

it('narrows errors and queries, and says what is wrong with a request', async () => {
  const staging = await ask('errors', { environment: 'staging', service: 'pay', q: 'x' });
  expect(staging).toMatchObject({
    failureCount: traffic.failures.filter(({ environment }) => environment === 'staging').length,
    ignoredParameters: ['q'],
  });
  const { groups, notes } = await ask('errors', { limit: 1 });
  expect(groups.map(({ isNew }: any) => isNew)).toEqual([true, false]);
  expect(notes).toEqual(['Not listed: 2 smaller groups.']);
  const [first] = (await ask('queries', { service: 'shop' })).groups;
  expect((await ask('queries', { id: first.id })).groups).toMatchObject([{ calls: first.calls }]);
  for (const bad of ['errors?id=7', 'queries?limit=0', 'overview?start=9&end=1']) {
    expect((await fetch(server.url(16686, `/api/${bad}`))).status, bad).toBe(400);
  }
});

it('prints them in the terminal, as text and as JSON', async () => {
  const [overview, errors, queries, json, none, mistyped] = await Promise.all([
    run('overview'),
    run('errors'),
    run('queries'),
    run('errors', 'pay', '--json', '--environment', 'production'),
    run('errors', 'shop'),
    run('queries', 'shoq'),
  ]);
  expect(overview.stdout).toMatch(/^New error +"settle" of pay.*^N\+1 .*^Blocked loop /ms);
  expect(errors.stdout).toMatch(new RegExp(`${refunds.length} .* new TypeError: bad amount`));
  expect(queries.stdout).toMatch(
    new RegExp(`N\\+1\\s+in\\s+${idsOf(repeated).length}\\s+requests`),
  );
  expect(errors.stdout + queries.stdout).not.toContain(ESCAPE);
  expect(JSON.parse(json.stdout).groupCount).toBe(3);
  expect(none).toMatchObject({ code: 1, stderr: expect.stringContaining('Found no failure') });
  expect(mistyped).toMatchObject({ code: 2, stderr: expect.stringContaining('no service "shoq"') });
});

it('gives them to an agent, whose search then finds their traces', async () => {
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  const [, query] = /Blocked loop: .* Query «(.*)»/.exec(await agent.call('get_overview')) ?? [];
  expect(await agent.call('search_traces', { query })).toContain(traffic.blockedTraceIds[0]);
  const [errors, queries] = [await agent.call('get_errors'), await agent.call('get_queries')];
  expect(errors).toContain(`NEW "TypeError: bad amount ? in order ?": ${refunds.length} failures`);
  expect(queries).toContain(`an N+1 in ${idsOf(repeated).length} requests`);
  expect(errors + queries).not.toContain(ESCAPE);
  expect(await agent.call('get_errors', { service: 'pai' })).toMatch(/^ERROR .*nearest is "pay"/);
});
