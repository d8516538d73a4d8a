import { setTimeout as sleep } from 'node:timers/promises';
import * as opentracing from 'opentracing';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { pairsOf, recordingTracer } from '../test/support/tracers';
import { initTracer, Tracer } from './index';
import { VERSION } from './process-tags';

afterEach(() => vi.restoreAllMocks());

it('is an OpenTracing tracer, with OpenTracing spans and contexts', () => {
  const { tracer } = recordingTracer();
  expect(tracer).toBeInstanceOf(opentracing.Tracer);
  expect(tracer.startSpan('a')).toBeInstanceOf(opentracing.Span);
  expect(tracer.startSpan('a').context()).toBeInstanceOf(opentracing.SpanContext);
});

it('has the version of both packages', () => {
  expect([require('./package.json').version, require('../package.json').version]).toEqual([
    VERSION,
    VERSION,
  ]);
});

it.each([
  [{}, /serviceName must be provided/],
  [
    { serviceName: 'a', sampler: { type: 'sometimes', param: 1 } },
    /sampler.type must be .*"sometimes"/,
  ],
  [{ serviceName: 'a', sampler: { type: 'const', param: 'yes' } }, /sampler.param to be a number/],
  [{ serviceName: 'a', sampler: { type: 'probabilistic', param: 5 } }, /between 0.0 and 1.0/],
  [{ serviceName: 'a', reporter: { agentPort: 70_000 } }, /from 1 to 65535/],
])('refuses the configuration %j at start', (config, reason) => {
  expect(() => initTracer(config as any)).toThrow(reason);
});

describe('parents', () => {
  it('takes childOf, then a child-of reference, then any reference, then the active span', () => {
    const { tracer } = recordingTracer();
    const [a, b, c, active] = ['a', 'b', 'c', 'active'].map((name) => tracer.startSpan(name));
    const parentOf = (options) => tracer.startSpan('child', options).context().parentIdStr;
    const references = [opentracing.followsFrom(c), opentracing.childOf(b)];
    tracer.scopeManager.activate(active, () => {
      expect(parentOf({ childOf: a, references })).toBe(a.context().toSpanId());
      expect(parentOf({ references })).toBe(b.context().toSpanId());
      expect(parentOf({ references: references.slice(0, 1) })).toBe(c.context().toSpanId());
      expect(parentOf({ childOf: null })).toBe(active.context().toSpanId());
      expect(parentOf({ ignoreActiveSpan: true })).toBeNull();
    });
  });

  it('starts a new trace, and records no reference, for a request that brought no ids', () => {
    const { tracer } = recordingTracer();
    const hollow = tracer.extract(opentracing.FORMAT_HTTP_HEADERS, { 'uberctx-a': '1' }) as any;
    tracer.trace('unrelated', () => {
      const span = tracer.startSpan('request', { references: [opentracing.followsFrom(hollow)] });
      expect([span.context().parentIdStr, span.references, span.getBaggageItem('a')]).toEqual([
        null,
        [],
        '1',
      ]);
    });
  });
});

describe('the active span', () => {
  it('follows each of two interleaved tasks across await and timers', async () => {
    const { tracer, spans } = recordingTracer();
    const task = (name: string, pauseMs: number) =>
      tracer.trace(name, async (span) => {
        await (async () => {})();
        await sleep(pauseMs);
        expect(tracer.activeSpan).toBe(span);
        return tracer.trace(
          `in ${name}`,
          (child) => child.context().parentIdStr === span.context().toSpanId(),
        );
      });
    expect(await Promise.all([task('a', 5), task('b', 1)])).toEqual([true, true]);
    expect(spans).toHaveLength(4);
    expect(tracer.activeSpan).toBeUndefined();
  });

  it('records what is thrown or rejected, finishes, and throws it on', async () => {
    const { tracer, spans } = recordingTracer();
    const error = new RangeError('too far');
    const thrower = () => {
      throw error;
    };
    expect(() => tracer.trace('sync', thrower)).toThrow(error);
    await expect(tracer.trace('async', async () => thrower())).rejects.toBe(error);
    for (const span of spans) {
      expect(pairsOf(span.tags).error).toBe(true);
      expect(pairsOf(span.logs[0].fields)).toMatchObject({
        'error.kind': 'RangeError',
        message: 'too far',
      });
    }
    expect(spans).toHaveLength(2);
  });
});

describe('sampling', () => {
  it('decides once for a trace, and says how on its first span', () => {
    const { tracer, spans } = recordingTracer({ sampler: { type: 'probabilistic', param: 0.25 } });
    vi.spyOn(Math, 'random').mockReturnValueOnce(0.24).mockReturnValueOnce(0.25);
    for (const name of ['in', 'out'])
      tracer.trace(name, () => tracer.startSpan(`${name} child`).finish());
    expect(spans.map((span) => [span.operationName, pairsOf(span.tags)])).toEqual([
      ['in child', {}],
      ['in', { 'sampler.type': 'probabilistic', 'sampler.param': 0.25 }],
    ]);
  });

  it.each([0, 1])("obeys the caller's decision over its own const %i", (param) => {
    const { tracer, spans } = recordingTracer({ sampler: { type: 'const', param } });
    const childOf = tracer.extract(opentracing.FORMAT_TEXT_MAP, {
      'uber-trace-id': `a:b:0:${1 - param}`,
    });
    tracer.startSpan('joined', { childOf }).finish();
    tracer.startSpan('own').finish();
    expect(spans.map((span) => span.operationName)).toEqual([param ? 'own' : 'joined']);
  });
});

describe('baggage', () => {
  it('goes down to later children, and changes no context that exists', () => {
    const { tracer } = recordingTracer();
    const parent = tracer.startSpan('parent');
    const before = parent.context();
    const early = tracer.startSpan('early', { childOf: parent });
    parent.setBaggageItem('User_Id', '7');
    const late = tracer.startSpan('late', { childOf: parent }).setBaggageItem('own', 'x');
    expect([before.baggage, early.context().baggage]).toEqual([{}, {}]);
    expect(parent.context().baggage).toEqual({ 'user-id': '7' });
    expect([late.getBaggageItem('User_Id'), late.getBaggageItem('constructor')]).toEqual([
      '7',
      undefined,
    ]);
    expect(() => Object.assign(late.context().baggage, { more: '1' })).toThrow(TypeError);
    expect(() => Object.assign(late.context(), { spanId: Buffer.alloc(8) })).toThrow(TypeError);
  });

  it('cuts a value at 2,048 characters, and takes at most 180 items', () => {
    const span = recordingTracer().tracer.startSpan('a');
    for (let item = 0; item < 200; item++) span.setBaggageItem(`k${item}`, 'x'.repeat(3000));
    expect(Object.keys(span.context().baggage)).toHaveLength(180);
    expect(span.getBaggageItem('k0')).toHaveLength(2048);
  });
});

describe('time', () => {
  it('orders spans that start within one millisecond', () => {
    const { tracer } = recordingTracer();
    const starts = tracer.trace('root', () =>
      Array.from({ length: 20 }, () => {
        for (const until = performance.now() + 0.01; performance.now() < until; );
        return tracer.startSpan('child').startUs;
      }),
    );
    expect(new Set(starts).size).toBe(20);
    expect(starts).toEqual(starts.toSorted((a, b) => a - b));
  });

  it('follows a jump of the wall clock in new traces, but not inside a running one', () => {
    const { tracer } = recordingTracer();
    const running = tracer.startSpan('before sleep');
    const realNow = Date.now;
    vi.spyOn(Date, 'now').mockImplementation(() => realNow() + 3_600_000);
    expect(tracer.startSpan('after sleep').startUs - running.startUs).toBeGreaterThan(
      3_599_000_000,
    );
    running.finish();
    expect(running.durationUs).toBeLessThan(60_000_000);
  });

  it('floors the duration at zero', () => {
    const span = recordingTracer().tracer.startSpan('a', { startTime: 2000 });
    span.finish(1000);
    expect([span.startUs, span.durationUs]).toEqual([2_000_000, 0]);
  });
});

describe('the application is not affected', () => {
  const explode = () => {
    throw new Error('broken\nforged line');
  };

  it('by a sampler, reporter or logger that throws', async () => {
    const logged: string[] = [];
    const logger = { info: explode, error: (message: string) => logged.push(message) && explode() };
    const reporter = { report: explode, close: explode };
    new Tracer('a', reporter, { isSampled: explode }, { logger }).startSpan('a').finish();
    const tracer = new Tracer('a', reporter, { isSampled: () => true }, { logger });
    tracer.startSpan('a').finish();
    await tracer.close(explode);
    expect(logged).toEqual([
      'The sampler threw an exception: broken forged line',
      'The reporter threw an exception: broken forged line',
      'A part of the tracer failed to flush or close: broken forged line',
      'A callback threw an exception: broken forged line',
    ]);
  });

  it('by a span that is finished twice, or grows without end', () => {
    const { tracer, spans, errors } = recordingTracer();
    const span = tracer.startSpan('long');
    for (let turn = 0; turn < 2000; turn++) span.setTag('turn', turn).log({ turn });
    span.finish();
    span.finish();
    expect([spans.length, span.logs.length, errors.length]).toEqual([1, 1024, 1]);
    expect(pairsOf(span.tags)['spanline.warning']).toMatch(/dropped 976 logs\./);
  });
});
