import { setImmediate as nextTurn } from 'node:timers/promises';
import * as api from '@opentelemetry/api';
import { suppressTracing } from '@opentelemetry/core';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { describe, expect, it, onTestFinished } from 'vitest';
import { opentracing, type Span, type TracingOptions } from '../../client/index';
import { httpSink, udpSink } from '../support/sockets';
import { recordingTracer, watchedTracer } from '../support/tracers';

const { context, propagation, trace, ROOT_CONTEXT } = api;
const REMOTE = {
  traceId: '4bf92f3577b34da6a3ce929d0e0e4736',
  spanId: '00f067aa0ba902b7',
  traceFlags: 1,
};
const START = 1_700_000_000_000;

function registered(options: TracingOptions = {}, param = 1) {
  const recording = recordingTracer({ sampler: { type: 'const', param } }, options);
  expect(recording.tracer.register({ api })).toBe(true);
  return { ...recording, otel: trace.getTracer('library', '1.2') };
}

function injected(given = context.active()) {
  const headers: Record<string, string> = {};
  propagation.inject(given, headers);
  return headers;
}

function program(otel: api.Tracer) {
  const parent = trace.setSpanContext(ROOT_CONTEXT, {
    ...REMOTE,
    isRemote: true,
    traceState: api.createTraceState('a=1'),
  });
  const links = [{ context: { ...REMOTE, traceId: 'f'.repeat(32) }, attributes: { why: 'batch' } }];
  const failed = otel.startSpan(
    'first',
    { kind: api.SpanKind.SERVER, startTime: START, attributes: { n: 1, gone: undefined }, links },
    parent,
  );
  failed
    .setAttribute('n', 2)
    .setAttributes({ part: 1.5, text: 'é', flag: true, list: ['a', null, 'b'] })
    .updateName('second');
  failed
    .addEvent('plain', new Date(START + 1))
    .addEvent('rich', { count: 3 }, [START / 1000, 2_500_000]);
  failed.recordException({ name: 'RangeError', message: 'too far', stack: 'at here' }, START + 3);
  failed.recordException('just text', START + 4);
  failed
    .setStatus({ code: api.SpanStatusCode.ERROR, message: 'broke' })
    .setStatus({ code: api.SpanStatusCode.UNSET });
  failed.end(START + 5);
  failed.setAttribute('late', true);
  const fine = otel
    .startSpan('fine', { startTime: START }, parent)
    .setStatus({ code: api.SpanStatusCode.ERROR, message: 'at first' });
  fine
    .setStatus({ code: api.SpanStatusCode.OK })
    .setStatus({ code: api.SpanStatusCode.ERROR })
    .end(START + 1);
}

describe('one program on the SDK and on this tracer', () => {
  const comparable = ({ resource, spanId, flags, links, ...rest }: any) => ({
    ...rest,
    links: links.map((link: object) => ({ ...link, flags: 0 })),
  });

  async function onTheSdk() {
    const sink = await httpSink();
    const spanProcessors = [new BatchSpanProcessor(new OTLPTraceExporter({ url: sink.url }))];
    const provider = new BasicTracerProvider({ spanProcessors });
    program(provider.getTracer('library', '1.2'));
    await provider.shutdown();
    return sink.spans.map(comparable);
  }

  async function onThisTracer(reporter: object) {
    const { tracer } = watchedTracer({ reporter });
    tracer.register({ api });
    program(trace.getTracer('library', '1.2'));
    await tracer.close();
  }

  it('gives the same OTLP', async () => {
    const sink = await httpSink();
    await onThisTracer({ otlpEndpoint: sink.url });
    expect(sink.spans).toHaveLength(2);
    expect(sink.spans.map(comparable)).toEqual(await onTheSdk());
  });

  it("gives the same over UDP, with a list as JSON and a link's attributes in a log", async () => {
    const sink = await udpSink();
    await onThisTracer({ agentHost: '127.0.0.1', agentPort: sink.port });
    const expected = await onTheSdk();
    expected[0].attributes.at(-1).value = '["a",null,"b"]';
    expected[0].links[0].attributes = [{ key: 'opentracing.ref_type', value: 'follows_from' }];
    expected[0].events.unshift(
      expect.objectContaining({
        name: 'link',
        attributes: expect.arrayContaining([{ key: 'why', value: 'batch' }]),
      }),
    );
    await expect.poll(() => sink.spans.map(comparable)).toEqual(expected);
  });
});

it('has one active span for both APIs, across await', async () => {
  const { tracer, otel, spans } = registered();
  await tracer.trace('old', async (old) => {
    expect(trace.getActiveSpan()).toBe(old);
    await otel.startActiveSpan('new', async (span) => {
      await nextTurn();
      expect(tracer.activeSpan).toBe(span);
      tracer.trace('old again', () => otel.startSpan('new again').end());
      span.end();
    });
    expect(tracer.scopeManager.activate(undefined, () => trace.getActiveSpan())).toBeUndefined();
    expect(context.with(ROOT_CONTEXT, () => tracer.activeSpan)).toBeUndefined();
    expect((otel.startSpan('root', { root: true }) as Span).context().parentIdStr).toBeNull();
  });
  expect(spans.map(({ name }) => name)).toEqual(['new again', 'old again', 'new', 'old']);
  expect(spans.map((span) => span.context().parentIdStr)).toEqual([
    ...spans.slice(1).map((span) => span.spanContext().spanId),
    null,
  ]);
  expect(spans[0].spanContext().traceId).toBe(spans[3].context().toTraceId().padStart(32, '0'));
});

it('keeps other values of a context across a span of OpenTracing, and binds', () => {
  const { tracer } = registered();
  const key = api.createContextKey('mine');
  const read = () => context.active().getValue(key);
  const bound = context.with(ROOT_CONTEXT.setValue(key, 7), () =>
    tracer.trace('a', () => context.bind(context.active(), read)),
  );
  expect([bound(), read()]).toEqual([7, undefined]);
});

it("continues an extracted trace through either API, and then writes Jaeger's headers and W3C's", () => {
  const { tracer, otel } = registered({}, 0);
  const incoming = {
    traceparent: `00-${REMOTE.traceId}-${REMOTE.spanId}-01`,
    tracestate: 'a=1',
    baggage: 'userId=7',
  };
  context.with(propagation.extract(ROOT_CONTEXT, incoming), () => {
    expect(trace.getSpanContext(context.active())).toMatchObject({ ...REMOTE, isRemote: true });
    for (const span of [tracer.startSpan('old'), otel.startSpan('new') as Span]) {
      const headers = {};
      tracer.inject(span, opentracing.FORMAT_HTTP_HEADERS, headers);
      expect(headers).toEqual({
        ...incoming,
        traceparent: `00-${REMOTE.traceId}-${span.spanContext().spanId}-01`,
        'uber-trace-id': `${REMOTE.traceId}:${span.spanContext().spanId}:${REMOTE.spanId}:1`,
        'uberctx-userId': '7',
      });
      expect(injected(trace.setSpan(context.active(), span))).toEqual(headers);
    }
  });
});

it('writes only the headers that were chosen, and honours a debug id', () => {
  const { otel } = registered({ propagators: ['b3', 'jaeger'] }, 0);
  const span = otel.startSpan(
    'a',
    {},
    propagation.extract(ROOT_CONTEXT, { 'jaeger-debug-id': 'x' }),
  );
  expect([span.isRecording(), propagation.fields()]).toEqual([true, ['b3', 'uber-trace-id']]);
  expect(Object.keys(injected(trace.setSpan(ROOT_CONTEXT, span)))).toEqual(['b3', 'uber-trace-id']);
});

it('shows baggage to both APIs, and does not bring back what was removed', () => {
  const { tracer, otel } = registered({ propagators: ['baggage'] });
  const withNew = propagation.setBaggage(
    ROOT_CONTEXT,
    propagation.createBaggage({ new: { value: '1' } }),
  );
  otel.startActiveSpan('a', {}, withNew, () => {
    const span = tracer.activeSpan as Span;
    expect(span.setBaggageItem('old', '2').getBaggageItem('new')).toBe('1');
    expect(propagation.getActiveBaggage()?.getEntry('old')).toEqual({ value: '2' });
    expect(tracer.trace('b', () => injected())).toEqual({ baggage: 'new=1,old=2' });
    expect(injected(propagation.deleteBaggage(context.active()))).toEqual({});
    const without = propagation.setBaggage(
      context.active(),
      propagation.getActiveBaggage()?.removeEntry('new') as api.Baggage,
    );
    expect(context.with(without, () => [injected(), tracer.trace('c', () => injected())])).toEqual([
      { baggage: 'old=2' },
      { baggage: 'old=2' },
    ]);
  });
});

it('records and injects nothing where tracing is suppressed', () => {
  const { tracer, otel, spans } = registered();
  const headers = context.with(suppressTracing(ROOT_CONTEXT), () => {
    otel.startSpan('new').end();
    return tracer.trace('old', () => injected());
  });
  expect([spans, headers]).toEqual([[], {}]);
});

it('takes a reading of performance.now() as a time', () => {
  const span = registered().otel.startSpan('a', { startTime: performance.now() }) as Span;
  expect(Math.abs(span.startUs / 1000 - Date.now())).toBeLessThan(5000);
});

describe('registration', () => {
  it('says why it has lost, and can be made again after close', async () => {
    const { tracer: first } = registered();
    const { tracer, errors } = recordingTracer();
    expect([first.register({ api }), tracer.register({ api })]).toEqual([true, false]);
    expect(errors).toEqual([
      expect.stringMatching(
        /not registered with OpenTelemetry: another tracer provider came first/,
      ),
    ]);
    await first.close();
    expect(tracer.register({ api })).toBe(true);
  });

  it('names the other copy of the API that stands in the way', () => {
    const key = Symbol.for('opentelemetry.js.api.1');
    const before = globalThis[key];
    onTestFinished(() => void Object.assign(globalThis, { [key]: before }));
    globalThis[key] = { version: '1.0.4' };
    const { tracer, errors } = recordingTracer();
    expect([tracer.register({ api }), errors]).toEqual([
      false,
      [expect.stringMatching(/version 1.0.4, is in use/)],
    ]);
  });
});
