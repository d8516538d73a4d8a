import { expect, it } from 'vitest';
import { type Span, SpanKind, StatusCode } from '../../../proto/span';
import { simulateAlerts } from '../../../test/support/simulated-alerts';
import { makeSpan } from '../../../test/support/spans';

const MINUTE_US = 60e6;

/** Each request fails in a call to its database. */
function withFailedCalls(requests: Span[], statusMessage: string): Span[] {
  return requests.flatMap((request) => [
    request,
    makeSpan({
      ...{ service: request.resource.serviceName, name: 'INSERT', kind: SpanKind.client },
      ...{ traceId: request.traceId, parentSpanId: request.spanId, statusMessage },
      ...{
        statusCode: StatusCode.error,
        startUs: Number(request.startTimeNs / 1000n),
        durationUs: 900,
      },
    }),
  ]);
}

it('sends one message for each new error, none for an old one, and one when each has stopped', async () => {
  const world = await simulateAlerts({ when: 'new_error' });
  const { spans, traffic, webhook, pass } = world;
  const old = { statusMessage: 'card declined' };
  await spans.write(traffic(1000, 20, { ...old, startUs: world.nowUs() - 20 * MINUTE_US }));
  await spans.write(traffic(60, 5, old));
  const alerter = world.start();
  expect((await pass(alerter)).summary).toBe('Found no new error.');

  const deadlocks = withFailedCalls(traffic(8, 8), 'deadlock');
  await spans.write([
    ...deadlocks,
    ...traffic(30, 30, { statusMessage: 'no stock', tags: { region: 'eu' } }),
  ]);
  await pass(alerter);
  await pass(alerter, MINUTE_US);
  const [stock, deadlock] = webhook.messages;
  expect(webhook.statuses()).toEqual(['firing', 'firing']);
  expect(stock.summary).toMatch(/failed 30 times.*no stock/);
  expect(stock.cause).toMatch(
    /30 of 30 failures began in checkout: POST \/pay, with a message such as "no stock"/,
  );
  const request = world.queries.startRequest({ name: 'test', scopes: ['read'] });
  const { traces } = await world.queries
    .search(request, deadlock.traces)
    .finally(() => request.finish());
  expect(new Set(traces.map(({ traceId }) => traceId))).toEqual(
    new Set(deadlocks.map(({ traceId }) => traceId)),
  );

  await pass(alerter, 5 * MINUTE_US);
  await pass(alerter, 5 * MINUTE_US);
  await world.minute(alerter, 30, 30, { statusMessage: 'no stock' });
  expect(webhook.statuses()).toEqual(['firing', 'firing', 'resolved', 'resolved']);
});

it.each([
  [0, 0, 'unknown', /^Held back 1 first-seen error for lack of history: checkout had 0 spans/],
  [99, 30, 'unknown', /^Held back .* had 99 spans/],
  [100, 30, 'firing', /^Found 1 new error/],
  [50, 120, 'firing', /^Found 1 new error/],
])(
  'after %i spans %i minutes ago, one failure makes the rule %s',
  async (count, minutes, state, summary) => {
    const { spans, traffic, start, pass, nowUs } = await simulateAlerts({ when: 'new_error' });
    await spans.write(traffic(count, 0, { startUs: nowUs() - minutes * MINUTE_US }));
    await spans.write(traffic(50, 1));
    expect(await pass(start())).toMatchObject({ state, summary: expect.stringMatching(summary) });
  },
);

it.each([
  [0, /^This alert ended because there are no spans/],
  [10, /^It has not happened for 5m/],
])('says why a new error ended, with %i requests a minute since', async (count, summary) => {
  const world = await simulateAlerts({ when: 'new_error', query: '' });
  await world.spans.write(world.traffic(100, 0, { startUs: world.nowUs() - 30 * MINUTE_US }));
  await world.spans.write(world.traffic(50, 1));
  const alerter = world.start();
  await world.pass(alerter);
  for (let minute = 0; minute < 11; minute++) await world.minute(alerter, count, 0);
  expect(world.webhook.messages[1].summary).toMatch(summary);
});

it.each([
  [{ query: '' }, 'firing'],
  [{ query: 'service=check*' }, 'firing'],
  [{ query: 'service!=checkout' }, 'ok'],
  [{ query: 'operation="POST /pay" db.shard=7' }, 'firing'],
  [{ query: 'service=checkout db.shard=1' }, 'ok'],
  [{ environment: 'production' }, 'unknown'],
])('narrows new errors by %j', async (changes, state) => {
  const { spans, traffic, start, pass, nowUs } = await simulateAlerts({
    when: 'new_error',
    ...changes,
  });
  await spans.write(traffic(500, 0, { startUs: nowUs() - 20 * MINUTE_US }));
  await spans.write([...traffic(20, 0), ...withFailedCalls(traffic(8, 8), 'deadlock')]);
  expect((await pass(start())).state).toBe(state);
});

it.each([
  ['service=checkout kind=server', 900, ['firing', 'resolved']],
  ['service=checkout kind=server', 100, []],
  ['service=checkout kind=consumer', 900, []],
  ['operation=other', 900, []],
])('for %s, a version that takes %i ms in place of 100 sends %j', async (query, ms, statuses) => {
  const world = await simulateAlerts({ when: 'regression', query });
  async function run(version: string, minutes: number, durationMs: number): Promise<void> {
    for (let minute = 0; minute < minutes; minute++) {
      world.advance(MINUTE_US);
      const sketch = { durationUs: durationMs * 1000, tags: { 'service.version': version } };
      await world.spans.write(world.traffic(30, 0, sketch));
    }
  }
  await run('v1', 30, 100);
  await run('v2', 25, ms);
  const alerter = world.start();
  await world.pass(alerter);
  await run('v3', 15, 100);
  await world.pass(alerter);
  expect(world.webhook.statuses()).toEqual(statuses);
  if (statuses.length === 0) return;
  const [fired, ended] = world.webhook.messages;
  expect(fired).toMatchObject({ summary: expect.stringContaining('v2'), examples: { length: 3 } });
  expect(fired.cause).toMatch(/^100% of the added time is in checkout: POST \/pay \([^)]*\)\.$/);
  expect(ended.summary).toContain('v3 runs in its place.');
});
