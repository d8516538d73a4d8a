import { describe, expect, it, onTestFinished } from 'vitest';
import {
  ConstSampler,
  RemoteBaggageRestrictionManager,
  RemoteThrottler,
  Tracer,
} from '../../client/index';
import { fakeAgent, watching } from '../support/sampling';

describe('the remote throttler', () => {
  async function throttled() {
    const agent = await fakeAgent({ balances: null });
    const { options, ...recorded } = watching();
    const timing = { initialDelayMs: 0, refreshIntervalMs: 10 };
    const throttler = new RemoteThrottler('shop', { ...agent.address, ...timing, ...options });
    onTestFinished(() => throttler.close());
    const allowed = (name: string) =>
      Array.from({ length: 500 }).filter(() => throttler.isAllowed(name)).length;
    return { agent, throttler, allowed, ...recorded };
  }

  it('saves up only so many credits, and only for operations that it asked about', async () => {
    const { agent, throttler, allowed } = await throttled();
    throttler.isAllowed('constructor');
    const balances = ['constructor', 'unasked'].map((operation) => ({ operation, balance: '1e6' }));
    await agent.serve({ balances });
    expect([allowed('constructor'), allowed('unasked')]).toEqual([100, 0]);
  });

  it('takes nothing from an answer that is partly wrong', async () => {
    const { agent, throttler, allowed, counts, errors } = await throttled();
    throttler.isAllowed('pay');
    await agent.serve({ balances: [5, 'many'].map((balance) => ({ operation: 'pay', balance })) });
    expect(allowed('pay')).toBe(0);
    expect(counts['throttler_updates err']).toBeGreaterThan(0);
    expect(errors).toEqual([expect.stringContaining('balance must be a number')]);
  });

  it('forgets the oldest of very many operations, and asks for the newest that fit', async () => {
    const { agent, throttler, allowed } = await throttled();
    for (let index = 0; index <= 1000; index++) throttler.isAllowed(`GET /'é'/${index}`);
    await agent.serve({
      balances: [0, 1].map((index) => ({ operation: `GET /'é'/${index}`, balance: 1000 })),
    });
    expect([allowed("GET /'é'/1"), allowed("GET /'é'/0")]).toEqual([100, 0]);
    const asked = new URL(agent.requests[0].url ?? '', agent.url);
    expect(asked.href.length).toBeLessThan(8000);
    expect(asked.searchParams.get('operations')).toBe("GET /'é'/1000");
  });

  it('gets credits for a name that is huge and is not valid Unicode', async () => {
    const { agent, throttler } = await throttled();
    const name = '\ud800'.repeat(100_000);
    throttler.isAllowed(name);
    await agent.serve((response) => {
      const operation = new URL(response.req.url ?? '', agent.url).searchParams.get('operations');
      response.end(JSON.stringify({ balances: [{ operation, balance: 1 }] }));
    });
    expect(throttler.isAllowed(name)).toBe(true);
  });
});

describe('remote baggage restrictions', () => {
  async function restricted(denyUntilLoaded?: boolean) {
    const agent = await fakeAgent((response) => response.writeHead(500).end());
    const { options, counts } = watching();
    const manager = new RemoteBaggageRestrictionManager('shop', {
      ...agent.address,
      ...options,
      refreshIntervalMs: 10,
      denyUntilLoaded,
    });
    const tracer = new Tracer('shop', undefined, new ConstSampler(true), {
      baggageRestrictionManager: manager,
    });
    onTestFinished(() => tracer.close());
    const kept = () =>
      tracer
        .startSpan('work')
        .setBaggageItem('user-id', 'abcdef')
        .setBaggageItem('other', 'x')
        .context().baggage;
    return { agent, manager, kept, counts };
  }

  it.each([
    [undefined, { 'user-id': 'abcdef', other: 'x' }],
    [true, {}],
  ])('with denyUntilLoaded %s, keeps %j while the agent fails', async (deny, baggage) => {
    const { manager, kept, counts } = await restricted(deny);
    await expect.poll(() => counts['baggage_restrictions_updates err']).toBeGreaterThan(0);
    expect([manager.isReady(), kept()]).toEqual([false, baggage]);
  });

  it('allows the listed keys, in any case, and keeps the list through bad answers', async () => {
    const { agent, manager, kept, counts } = await restricted();
    const tooMany = Array.from({ length: 1001 }, (_, index) => ({ baggageKey: `key${index}` }));
    const good = [{ baggageKey: 'User_ID', maxValueLength: 3 }];
    for (const answer of [good, null, {}, [{ baggageKey: 'a', maxValueLength: -1 }], tooMany]) {
      await agent.serve(answer);
      expect(kept()).toEqual({ 'user-id': 'abc' });
    }
    expect(agent.requests[0].url).toBe('/baggageRestrictions?service=shop');
    expect(counts['baggage_restrictions_updates ok']).toBeGreaterThan(0);
    expect(manager.isReady()).toBe(true);
  });
});
