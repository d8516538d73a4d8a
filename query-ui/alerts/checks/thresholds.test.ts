import { describe, expect, it, vi } from 'vitest';
import { simulateAlerts } from '../../../test/support/simulated-alerts';
import { arrivalBounds, shareBounds } from './chance';

const SCANNED = 'service=checkout db.shard=*';

describe('the bounds of chance', () => {
  /** In whole numbers: the ways to get up to `k` of `count`, at one chance in twenty each. */
  function waysUpTo(count: number, k: number): bigint {
    let [sum, choices] = [0n, 1n];
    for (let at = 0; at <= Math.min(k, count); at++) {
      sum += choices * 19n ** BigInt(count - at);
      choices = (choices * BigInt(count - at)) / BigInt(at + 1);
    }
    return sum;
  }

  it.each([0, 1, 2, 20, 89, 90, 333, 2000])('are exact for a share of %i spans', (count) => {
    const all = 20n ** BigInt(count);
    const isRare = (ways: bigint) => 100n * ways < all;
    const { low, high } = shareBounds(count, 0.05);
    expect([low, low + 1].map((k) => isRare(waysUpTo(count, k)))).toEqual([true, false]);
    expect([high, high - 1].map((k) => isRare(all - waysUpTo(count, k - 1)))).toEqual([
      true,
      false,
    ]);
  });

  it('hold at the extremes', () => {
    expect(shareBounds(50, 0)).toEqual({ low: -1, high: 1 });
    expect(arrivalBounds(5)).toEqual({ low: 0, high: 12 });
    expect(arrivalBounds(4).low).toBe(-1);
    expect((arrivalBounds(1e8).high - 1e8) / 1e4).toBeCloseTo(2.326, 2);
  });
});

describe.each([
  ['the rollups', 'service=checkout kind=server'],
  ['a scan', SCANNED],
])('from %s', (_, query) => {
  it.each([
    [3, 1, 'unknown'],
    [5, 3, 'unknown'],
    [5, 5, 'unknown'],
    [9, 9, 'unknown'],
    [10, 4, 'unknown'],
    [10, 5, 'firing'],
    [19, 5, 'unknown'],
    [19, 19, 'firing'],
    [20, 2, 'unknown'],
    [20, 4, 'unknown'],
    [20, 5, 'firing'],
    [100, 4, 'ok'],
    [100, 6, 'firing'],
    [100, 10, 'firing'],
    [400, 28, 'firing'],
  ])('with %i requests of which %i fail or are slow, a rule is %s', async (count, bad, state) => {
    for (const when of ['error_rate > 5%', 'p95 > 500ms']) {
      const { spans, traffic, start, pass } = await simulateAlerts({ query, when });
      await spans.write(traffic(bad, bad, { durationUs: 600_000 }));
      await spans.write(traffic(count - bad, 0, { durationUs: 450_000 }));
      expect((await pass(start())).state).toBe(state);
    }
  });

  it.each([
    [100, 2, 'unknown'],
    [100, 3, 'firing'],
    [400, 3, 'ok'],
    [400, 5, 'firing'],
  ])('with %i requests of which %i are slow, a p99 is %s', async (count, slow, state) => {
    const { spans, traffic, start, pass } = await simulateAlerts({ query, when: 'p99 > 500ms' });
    await spans.write([...traffic(slow, 0, { durationUs: 2e6 }), ...traffic(count - slow, 0)]);
    expect((await pass(start())).state).toBe(state);
  });

  it('gives the cause of slow requests, and ends once they are clearly fast', async () => {
    const world = await simulateAlerts({ query, when: 'p95 > 500ms', over: '1m' });
    const slow = world.traffic(40, 0, { durationUs: 900_000, tags: { 'db.shard': '7' } });
    await world.spans.write([...slow, ...world.traffic(100, 0)]);
    const alerter = world.start();
    await world.pass(alerter);
    const [{ cause, examples, figure, traces }] = world.webhook.messages;
    expect(cause).toContain('db.shard=7');
    expect(figure.value / 900_000).toBeCloseTo(1, 1);
    expect(traces.query).toBe(`${query} duration>500000us`);
    expect(slow.map(({ traceId }) => traceId)).toContain(examples[0].traceId);
    expect((await world.minute(alerter, 10, 0)).state).toBe('firing');
    expect((await world.minute(alerter, 200, 0)).state).toBe('ok');
  });

  it('looks only at its environment, also for the cause and the examples', async () => {
    const world = await simulateAlerts({ query, environment: 'production' });
    const inside = (name: string) => ({ tags: { 'deployment.environment.name': name } });
    await world.spans.write(world.traffic(300, 300, { ...inside('staging'), name: 'other' }));
    await world.spans.write(world.traffic(50, 0, inside('production')));
    const alerter = world.start();
    expect((await world.pass(alerter)).summary).toContain('0 of 50');
    const failed = world.traffic(30, 30, inside('production'));
    await world.spans.write(failed);
    const [{ cause, examples }] = (await world.pass(alerter)).alerts;
    expect(cause).toContain('30 of 30 failures began in checkout: POST /pay');
    expect(failed.map(({ traceId }) => traceId)).toEqual(expect.arrayContaining([...examples]));
  });
});

it('does not take the many spans of three requests for many requests', async () => {
  const { spans, traffic, start, pass } = await simulateAlerts();
  for (const digit of '123') await spans.write(traffic(40, 40, { traceId: digit.repeat(32) }));
  expect(await pass(start())).toMatchObject({
    state: 'unknown',
    notes: [expect.stringMatching('few')],
  });
});

it('does not take the failed spans of one request for many failures', async () => {
  const { spans, traffic, start, pass } = await simulateAlerts();
  await spans.write([...traffic(8, 8, { traceId: '1'.repeat(32) }), ...traffic(40, 0)]);
  expect((await pass(start())).state).toBe('unknown');
});

it.each(['error_rate > 5%', 'p95 > 500ms', 'rate > 2/m', 'new_error', 'regression'])(
  '%s is unknown if its query matches no span',
  async (when) => {
    const { spans, traffic, start, pass } = await simulateAlerts({
      when,
      query: 'service=chekout',
    });
    await spans.write(traffic(50, 0));
    const { state, summary } = await pass(start());
    expect([state, summary]).toEqual(['unknown', expect.stringMatching(/^No span matched/)]);
  },
);

it('leaves out the spans before its window, and those that may still be arriving', async () => {
  const { spans, traffic, start, pass, nowUs } = await simulateAlerts({ over: '2m' });
  const endUs = nowUs() - 20e6;
  for (const startUs of [endUs - 120e6 - 1, endUs - 120e6, endUs - 1, endUs]) {
    await spans.write(traffic(1, 0, { startUs }));
  }
  expect((await pass(start())).summary).toContain('0 of 2 spans');
});

it('sends two messages in all while a figure wavers around its threshold', async () => {
  const { webhook, start, minute } = await simulateAlerts({ over: '1m' });
  const alerter = start();
  for (const failed of [30, 9, 25, 8, 9, 9, 9, 11, 25, 9, 9, 9, 9, 9])
    await minute(alerter, 200, failed);
  expect(webhook.statuses()).toEqual(['firing']);
  await minute(alerter, 200, 9);
  for (const failed of [10, 9, 10, 8]) await minute(alerter, 200, failed);
  expect(webhook.statuses()).toEqual(['firing', 'resolved']);
});

describe('under tail sampling', () => {
  it.each([
    ['service=checkout', 'error_rate > 5%', 30, 'ok'],
    [SCANNED, 'error_rate > 5%', 30, 'unknown'],
    [SCANNED, 'p95 > 500ms', 30, 'unknown'],
    [SCANNED, 'error_rate > 5%', 200, 'firing'],
  ])('%s with %s and %i bad requests is %s', async (query, when, bad, state) => {
    const { spans, traffic, start, pass } = await simulateAlerts({ query, when });
    await spans.write(traffic(bad, bad, { durationUs: 900_000 }));
    await spans.count(traffic(1000, 0));
    expect((await pass(start())).state).toBe(state);
  });

  it('fires for slow requests that were not kept, and says that explain found no cause', async () => {
    const { spans, traffic, start, pass } = await simulateAlerts({ when: 'p95 > 500ms' });
    await spans.count(traffic(100, 0, { durationUs: 900_000 }));
    expect((await pass(start())).alerts[0].cause).toContain('Explain found no cause.');
  });
});

describe('a rate', () => {
  it('is not too low until a whole window has been watched', async () => {
    const { webhook, start, pass, minute } = await simulateAlerts({ when: 'rate < 1/m' });
    const alerter = start();
    expect((await pass(alerter)).state).toBe('unknown');
    expect((await pass(alerter, 5 * 60e6)).state).toBe('unknown');
    expect((await pass(alerter, 60e6)).state).toBe('firing');
    expect((await minute(alerter, 2, 0)).state).toBe('firing');
    await minute(alerter, 30, 0);
    expect(webhook.statuses()).toEqual(['firing', 'resolved']);
  });

  it('is not too low for the time in which no process ran', async () => {
    const { start, pass, advance, state } = await simulateAlerts({ when: 'rate < 1/m' });
    const first = start(state, 30_000);
    await pass(first);
    await first.close();
    advance(3600e6);
    expect((await pass(start(state, 30_000))).state).toBe('unknown');
  });

  it('is unknown, and not zero, while the spans cannot be read whole', async () => {
    const { start, pass, reader, webhook } = await simulateAlerts({ when: 'rate < 1/m' });
    const alerter = start();
    await pass(alerter);
    const chart = vi.spyOn(reader, 'chart').mockRejectedValue(new Error('it is down'));
    expect(await pass(alerter, 600e6)).toMatchObject({ summary: 'The check failed: it is down' });
    chart.mockImplementation(async (_query, options) => {
      options?.onDamage?.();
      return { series: [], seriesLeftOut: 0, spansInOthers: 0 };
    });
    expect((await pass(alerter)).state).toBe('unknown');
    expect(webhook.messages).toEqual([]);
  });

  it('is not too low where the rollups lack spans that are stored', async () => {
    const { start, pass, reader, minute } = await simulateAlerts({
      when: 'rate < 1/m',
      over: '1m',
    });
    vi.spyOn(reader, 'chart').mockResolvedValue({ series: [], seriesLeftOut: 0, spansInOthers: 0 });
    const alerter = start();
    await pass(alerter);
    await minute(alerter, 30, 0);
    expect((await minute(alerter, 30, 0)).summary).toContain('30 spans that may match');
    expect((await minute(alerter, 0, 0)).state).toBe('firing');
  });

  it.each([
    ['rate > 2/m', 10, 'ok'],
    ['rate > 2/m', 19, 'unknown'],
    ['rate > 2/m', 20, 'firing'],
    ['rate > 20/m', 101, 'firing'],
  ])('%s is, with %i requests in five minutes, %s', async (when, count, state) => {
    const { spans, traffic, start, pass } = await simulateAlerts({ when });
    await spans.write(traffic(count, 0));
    expect((await pass(start())).state).toBe(state);
  });
});

it('keeps an alert firing for as long as its checks fail', async () => {
  const { spans, traffic, start, pass, reader, webhook } = await simulateAlerts();
  await spans.write(traffic(50, 25));
  const alerter = start();
  await pass(alerter);
  await pass(alerter, 600e6);
  const chart = vi.spyOn(reader, 'chart').mockRejectedValue(new Error('it is down'));
  await pass(alerter);
  expect((await pass(alerter, 3600e6)).state).toBe('firing');
  chart.mockRestore();
  expect((await pass(alerter)).state).toBe('firing');
  await pass(alerter, 300e6);
  expect(webhook.messages[1].summary).toMatch(
    /because there are no spans, not because it recovered/,
  );
});
