import { describe, expect, it, vi } from 'vitest';
import {
  ConstSampler,
  experimental,
  GuaranteedThroughputSampler,
  PerOperationSampler,
  RateLimitingSampler,
  Tracer,
} from '../../client/index';
import { decisions, operations, stoppedClock } from '../support/sampling';

const { PrioritySampler, TagEqualsSampler } = experimental;

const taken = (sampler: { isSampled(name: string, tags: any): boolean }, tries = 1000) =>
  Array.from({ length: tries }).filter(() => sampler.isSampled('work', {})).length;

describe('the rate-limiting sampler', () => {
  it.each([0.001, 1, 50])('samples the first trace at %d a second', (rate) => {
    expect(decisions(new RateLimitingSampler(rate), 'a')).toEqual([`ratelimiting ${rate}`]);
  });

  it("earns at its rate, and saves no more than a second's worth", () => {
    const advance = stoppedClock();
    const sampler = new RateLimitingSampler(10);
    expect(taken(sampler)).toBe(10);
    advance(500);
    expect(taken(sampler)).toBe(5);
    advance(3_600_000);
    expect(taken(sampler)).toBe(10);
  });

  it('keeps a rate of under one a second', () => {
    const advance = stoppedClock();
    const sampler = new RateLimitingSampler(0.25, 0);
    advance(3000);
    expect(taken(sampler)).toBe(0);
    advance(1000);
    expect(taken(sampler)).toBe(1);
  });

  it('samples nothing at a rate of zero, given at the start or later', () => {
    const lowered = new RateLimitingSampler(5);
    lowered.update(0);
    expect([taken(new RateLimitingSampler(0)), taken(lowered)]).toEqual([0, 0]);
  });

  it('stays as full as it was when its rate changes', () => {
    stoppedClock();
    const sampler = new RateLimitingSampler(10, 5);
    expect([sampler.update(10), sampler.update(100)]).toEqual([false, true]);
    expect(taken(sampler)).toBe(50);
  });

  it.each([-1, Number.NaN, Number.POSITIVE_INFINITY, undefined])('refuses a rate of %s', (rate) => {
    expect(() => new RateLimitingSampler(rate as number)).toThrow(/maxTracesPerSecond must be/);
  });
});

describe('the guaranteed-throughput sampler', () => {
  it('makes up only what chance has left short', () => {
    const advance = stoppedClock();
    const sampler = new GuaranteedThroughputSampler(2, 1);
    expect(decisions(sampler, 'a')).toEqual(['probabilistic 1']);
    sampler.update(2, 0);
    expect(decisions(sampler, 'a', 'a')).toEqual(['lowerbound 0', 'no']);
    advance(500);
    expect(decisions(sampler, 'a', 'a')).toEqual(['lowerbound 0', 'no']);
  });

  it('is unchanged by an update that is half wrong', () => {
    const sampler = new GuaranteedThroughputSampler(2, 0.5);
    expect(() => sampler.update(3, 7)).toThrow(RangeError);
    expect(() => sampler.update(-1, 1)).toThrow(RangeError);
    expect(sampler.equal(new GuaranteedThroughputSampler(2, 0.5))).toBe(true);
  });
});

describe('the per-operation sampler', () => {
  it('gives each operation its own lower bound, up to a number of operations', () => {
    stoppedClock();
    const sampler = new PerOperationSampler(operations(0, 1), 2);
    const names = ['x'.repeat(2000), '__proto__', '__proto__', 'b', 'c'];
    expect(decisions(sampler, ...names)).toEqual([
      'no',
      'lowerbound 0',
      'no',
      'lowerbound 0',
      'no',
    ]);
  });

  it('applies new defaults to operations it has seen, and forgets a rule that is gone', () => {
    const sampler = new PerOperationSampler(operations(0, 1, { ruled: 0 }));
    decisions(sampler, 'seen', 'ruled');
    expect(sampler.update(operations(1, 0))).toBe(true);
    expect(decisions(sampler, 'seen', 'ruled')).toEqual(['probabilistic 1', 'probabilistic 1']);
    expect(sampler.update(operations(1, 0))).toBe(false);
  });

  it('finds room for a new rule when it is full, and keeps what was spent', () => {
    stoppedClock();
    const sampler = new PerOperationSampler(operations(0, 1), 2);
    decisions(sampler, 'a', 'b');
    sampler.update(operations(0, 1, { pay: 1 }));
    expect(decisions(sampler, 'pay', 'a', 'b')).toEqual(['probabilistic 1', 'no', 'no']);
  });

  it("waits for the root's real name, whatever its children are renamed to", () => {
    const sampler = new PerOperationSampler(operations(0, 0, { pay: 1 }));
    const tracer = new Tracer('shop', undefined, sampler);
    const root = tracer.startSpan('POST');
    const child = tracer.startSpan('query', { childOf: root }).setOperationName('pay');
    expect(child.context().isSampled()).toBe(false);
    root.setOperationName('pay');
    expect(child.context().isSampled()).toBe(true);
  });

  it('tags a sampled span once, though it is renamed', () => {
    const tracer = new Tracer('shop', undefined, new PerOperationSampler(operations(1, 0)));
    const span = tracer.startSpan('POST').setOperationName('pay');
    expect(span.tags).toEqual(['sampler.type', 'probabilistic', 'sampler.param', 1]);
  });
});

describe('the tag and priority samplers', () => {
  it('matches no value that it was not given', () => {
    const sampler = new TagEqualsSampler('user', [{ tagValue: 'ann' }]);
    const span = new Tracer('shop', undefined, sampler).startSpan('work');
    for (const value of ['constructor', '__proto__', Symbol('ann'), Object.create(null), null]) {
      span.setTag('user', value);
    }
    expect([span.context().isSampled(), span.context().samplingFinalized]).toEqual([false, false]);
  });

  it('keeps apart what two nested priority samplers know of a trace', () => {
    const inner = new PrioritySampler([new TagEqualsSampler('user', [{ tagValue: 'ann' }])]);
    const outer = new PrioritySampler([new ConstSampler(false), inner]);
    const span = new Tracer('shop', undefined, outer).startSpan('work').setTag('user', 'ann');
    expect(span.context().isSampled()).toBe(true);
  });

  it('closes all of its samplers and calls back once, though one throws', async () => {
    const closed = vi.fn();
    const callback = vi.fn();
    const failing = () => {
      throw new Error('stuck');
    };
    new PrioritySampler([
      { isSampled: () => false, close: failing },
      { isSampled: () => false, close: () => closed() },
      { isSampled: () => false },
    ]).close(callback);
    await expect.poll(() => callback.mock.calls).toEqual([[]]);
    expect(closed).toHaveBeenCalledOnce();
  });
});
